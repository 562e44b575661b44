#ifndef INCLUDED_SOFTPHY_IEEE802154_TX_H
#define INCLUDED_SOFTPHY_IEEE802154_TX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes an IEEE 802.15.4 burst of each PSDU, which already ends in its FCS.
class SOFTPHY_API ieee802154_tx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ieee802154_tx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 4e6,
                     bool postamble = false,
                     const std::string& postamble_form = "after_fcs",
                     long pad_front = 0,
                     long pad_tail = 0,
                     long pad_multiple = 1);

    //! Takes every option, also those that make() lacks, as text such as
    //! "postamble=true".
    static sptr make_with(double samp_rate,
                          const std::string& options,
                          long pad_front = 0,
                          long pad_tail = 0,
                          long pad_multiple = 1);
};

} // namespace gr::softphy

#endif
