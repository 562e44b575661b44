#ifndef INCLUDED_SOFTPHY_TRAFFIC_SOURCE_H
#define INCLUDED_SOFTPHY_TRAFFIC_SOURCE_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Publishes the data frames of a capture, or synthetic ones, as 802.11 PSDUs.
class SOFTPHY_API traffic_source : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<traffic_source>;

    //! The arguments are described in docs/lead.md.
    static sptr make(const std::string& path = "", long packets = 2000);
};

} // namespace gr::softphy

#endif
