#ifndef INCLUDED_SOFTPHY_IEEE802154_RX_H
#define INCLUDED_SOFTPHY_IEEE802154_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Receives IEEE 802.15.4 frames, damaged or not, with a hint for each symbol.
class SOFTPHY_API ieee802154_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ieee802154_rx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 4e6,
                     const std::string& synchronizer = "coherent",
                     const std::string& despreading = "soft",
                     const std::string& hints = "calibrated",
                     bool llrs = false,
                     bool chips = false,
                     bool postamble = true,
                     bool cancellation = true,
                     bool tone_suppression = true,
                     double center_freq = 0);

    //! Takes every option, also those that make() lacks, as text such as "llrs=true".
    static sptr make_with(double samp_rate, const std::string& options);
};

} // namespace gr::softphy

#endif
