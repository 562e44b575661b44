#ifndef INCLUDED_SOFTPHY_DQPSK_TX_H
#define INCLUDED_SOFTPHY_DQPSK_TX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes a DQPSK burst of each PSDU, which already ends in its FCS.
class SOFTPHY_API dqpsk_tx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<dqpsk_tx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 4e6,
                     int samples_per_symbol = 4,
                     double rolloff = 0.35,
                     long pad_front = 0,
                     long pad_tail = 0,
                     long pad_multiple = 1);

    //! Takes every option, also those that make() lacks, as text such as "rolloff=0.5".
    static sptr make_with(double samp_rate,
                          const std::string& options,
                          long pad_front = 0,
                          long pad_tail = 0,
                          long pad_multiple = 1);
};

} // namespace gr::softphy

#endif
