#include "base/block_base.h"
#include "base/c_api.h"
#include <bridge/lead.h>
#include <gnuradio/softphy/traffic_source.h>

namespace gr::softphy {

namespace {

//! GNU Radio drops messages from a queue that grows beyond 8192.
constexpr long MAX_PACKETS = 8000;

class traffic_source_impl final : public traffic_source, public block_base
{
public:
    explicit traffic_source_impl(rust::Vec<softphy_bridge::TimedFrame> frames)
        : gr::block("traffic_source", no_stream(), no_stream()),
          d_frames(std::move(frames))
    {
        message_port_register_out(SYMBOL("out"));
        d_counters["frames"] = 0;
    }

    bool start() override
    {
        block_base::start();
        // The frames go out in finish(), once the block's thread runs.
        _post(SYMBOL("system"), pmt::cons(SYMBOL("done"), pmt::from_long(1)));
        return true;
    }

private:
    void finish() override
    {
        for (const auto& frame : d_frames) {
            message_port_pub(SYMBOL("out"),
                             pmt::cons(pmt::make_dict(), u8vector(frame.psdu)));
            d_counters["frames"]++;
        }
        d_frames.clear();
    }

    rust::Vec<softphy_bridge::TimedFrame> d_frames;
};

} // namespace

traffic_source::sptr traffic_source::make(const std::string& path, long packets)
{
    check_range("packets", packets, 1, MAX_PACKETS);
    return gnuradio::make_block_sptr<traffic_source_impl>(
        softphy_bridge::read_traffic(path, packets));
}

} // namespace gr::softphy
