#ifndef INCLUDED_SOFTPHY_MCM_SYNCHRONIZER_H
#define INCLUDED_SOFTPHY_MCM_SYNCHRONIZER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Makes one soft value for each IEEE 802.15.4 chip, by feedforward timing recovery.
class SOFTPHY_API mcm_synchronizer : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<mcm_synchronizer>;

    static sptr make(double samp_rate = 4e6);
};

} // namespace gr::softphy

#endif
