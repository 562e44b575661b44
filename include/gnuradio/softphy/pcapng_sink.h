#ifndef INCLUDED_SOFTPHY_PCAPNG_SINK_H
#define INCLUDED_SOFTPHY_PCAPNG_SINK_H

#include <gnuradio/softphy/counting_block.h>
#include <optional>

namespace gr::softphy {

//! Writes frames and their hints as pcapng, to a file or to Wireshark through a named
//! pipe.
class SOFTPHY_API pcapng_sink : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<pcapng_sink>;

    //! The arguments are described in docs/files.md.
    static sptr make(const std::string& filename = "frames.pcapng",
                     const std::string& phy = "802154",
                     double center_freq = 0,
                     std::optional<double> start_time = std::nullopt,
                     double bandwidth = 20e6,
                     double full_scale_dbm = 0,
                     bool hints = true,
                     int connections = 1);
};

} // namespace gr::softphy

#endif
