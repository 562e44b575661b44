#ifndef INCLUDED_SOFTPHY_RADIO_TX_H
#define INCLUDED_SOFTPHY_RADIO_TX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes a burst of each PSDU with any radio, chosen by its name.
class SOFTPHY_API radio_tx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<radio_tx>;

    //! `options` is text such as "encoding=4,postamble=true". docs/options.md lists them.
    static sptr make(const std::string& radio,
                     double samp_rate,
                     const std::string& options = "",
                     long pad_front = 0,
                     long pad_tail = 0,
                     long pad_multiple = 1);
};

} // namespace gr::softphy

#endif
