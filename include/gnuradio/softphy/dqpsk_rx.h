#ifndef INCLUDED_SOFTPHY_DQPSK_RX_H
#define INCLUDED_SOFTPHY_DQPSK_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Receives DQPSK frames, damaged or not, with a hint for each symbol.
class SOFTPHY_API dqpsk_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<dqpsk_rx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 4e6,
                     int samples_per_symbol = 4,
                     double rolloff = 0.35,
                     bool llrs = false);

    //! Takes every option, also those that make() lacks, as text such as "llrs=true".
    static sptr make_with(double samp_rate, const std::string& options);
};

} // namespace gr::softphy

#endif
