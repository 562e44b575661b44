#ifndef INCLUDED_SOFTPHY_IEEE80211_TX_H
#define INCLUDED_SOFTPHY_IEEE80211_TX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes an IEEE 802.11a/g/p burst of each PSDU, which already ends in its FCS.
class SOFTPHY_API ieee80211_tx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ieee80211_tx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 20e6,
                     long encoding = 0,
                     bool postamble = false,
                     double bandwidth = 20e6,
                     long scrambler_seed = 0,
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

    //! Changes the rate from the next burst on. Any thread may call it, at any time.
    virtual void set_encoding(long encoding) = 0;
};

} // namespace gr::softphy

#endif
