#ifndef INCLUDED_SOFTPHY_DESPREADER_H
#define INCLUDED_SOFTPHY_DESPREADER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes an IEEE 802.15.4 symbol (output 0) and its hint (output 1) of 32 soft chips.
class SOFTPHY_API despreader : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<despreader>;

    //! The arguments are described in docs/blocks.md.
    static sptr make(const std::string& code = "msk",
                     const std::string& despreading = "soft",
                     const std::string& hints = "calibrated",
                     bool align = true);
};

} // namespace gr::softphy

#endif
