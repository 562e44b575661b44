#ifndef INCLUDED_SOFTPHY_TRACE_SINK_H
#define INCLUDED_SOFTPHY_TRACE_SINK_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Records frames with their hints, and with what was sent, for `softphy replay`.
class SOFTPHY_API trace_sink : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<trace_sink>;

    //! The arguments are described in docs/traces.md.
    static sptr make(const std::string& filename = "frames.trace",
                     const std::string& phy = "802154",
                     bool truth = false,
                     const std::string& sender = "",
                     const std::string& receiver = "");
};

} // namespace gr::softphy

#endif
