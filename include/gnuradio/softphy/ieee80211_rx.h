#ifndef INCLUDED_SOFTPHY_IEEE80211_RX_H
#define INCLUDED_SOFTPHY_IEEE80211_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Receives IEEE 802.11a/g/p frames, damaged or not, with a hint for each bit.
class SOFTPHY_API ieee80211_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ieee80211_rx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 20e6,
                     double bandwidth = 20e6,
                     bool llrs = false,
                     bool postamble = true,
                     bool cancellation = true,
                     bool tone_suppression = true,
                     const std::string& decoder = "max-log",
                     long list_size = 16);

    //! Takes every option, also those that make() lacks, as text such as "llrs=true".
    static sptr make_with(double samp_rate, const std::string& options);
};

} // namespace gr::softphy

#endif
