#ifndef INCLUDED_SOFTPHY_LINK_H
#define INCLUDED_SOFTPHY_LINK_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! One end of a link that delivers packets exactly, once and in order, or says it failed.
class SOFTPHY_API link : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<link>;

    //! The arguments are described in docs/blocks.md. `settings` is text such as
    //! "bit_rate=24e6,half_duplex=false".
    static sptr make(const std::string& scheme = "pparq",
                     const std::string& phy = "802154",
                     long address = 1,
                     long peer = 2,
                     long queue_packets = 4096,
                     const std::string& clock = "wall",
                     double latency = 0,
                     double linger = 0.5,
                     const std::string& settings = "");
};

} // namespace gr::softphy

#endif
