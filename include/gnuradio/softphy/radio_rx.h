#ifndef INCLUDED_SOFTPHY_RADIO_RX_H
#define INCLUDED_SOFTPHY_RADIO_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Receives the frames of any radio, chosen by its name.
class SOFTPHY_API radio_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<radio_rx>;

    //! `options` is text such as "antennas=2,llrs=true". docs/options.md lists them.
    static sptr
    make(const std::string& radio, double samp_rate, const std::string& options = "");
};

} // namespace gr::softphy

#endif
