#include "base/block_base.h"
#include <bridge/trace.h>
#include <gnuradio/softphy/trace_sink.h>

namespace gr::softphy {

namespace {

softphy_bridge::TraceMetadata metadata_of(const pdu& frame)
{
    const auto offset = frame.number_or_nan(SYMBOL("offset"));
    return { frame.name(SYMBOL("phy")),
             frame.name(SYMBOL("sync")),
             frame.hint_bits(),
             offset / frame.number_or_nan(SYMBOL("samp_rate")),
             frame.number_or_nan(SYMBOL("channel")),
             frame.number_or_nan(SYMBOL("encoding")),
             frame.number_or_nan(SYMBOL("snr")),
             frame.number_or_nan(SYMBOL("rssi")),
             frame.number_or_nan(SYMBOL("frequency offset")) };
}

class trace_sink_impl final : public trace_sink, public block_base
{
public:
    trace_sink_impl(rust::Box<softphy_bridge::TraceSink> sink, bool truth)
        : gr::block("trace_sink", no_stream(), no_stream()),
          d_sink(std::move(sink)),
          d_truth(truth)
    {
        on_pdu(SYMBOL("in"), [this](const pdu& frame) {
            if (d_truth)
                drain(SYMBOL("sent"));
            d_sink->heard(frame.bytes(), frame.hints(), metadata_of(frame));
        });
        if (truth)
            on_pdu(SYMBOL("sent"),
                   [this](const pdu& sent) { d_sink->sent(sent.bytes()); });
    }

    bool stop() override
    {
        lock guard(d_mutex);
        try {
            d_sink->end(false);
        } catch (const std::exception& error) {
            d_logger->error("{}", error.what());
        }
        return block_base::stop();
    }

private:
    void add_counters(counter_map& all) override
    {
        const auto totals = d_sink->totals();
        all["frames"] = totals.frames;
        all["never_heard"] = totals.never_heard;
        all["unmatched"] = totals.unmatched;
        all["dropped"] = totals.dropped;
    }

    bool may_end(int ends) override { return ends >= (d_truth ? 2 : 1); }
    void finish() override { d_sink->end(true); }

    rust::Box<softphy_bridge::TraceSink> d_sink;
    const bool d_truth;
};

} // namespace

trace_sink::sptr trace_sink::make(const std::string& filename,
                                  const std::string& phy,
                                  bool truth,
                                  const std::string& sender,
                                  const std::string& receiver)
{
    const byte_view path(reinterpret_cast<const uint8_t*>(filename.data()),
                         filename.size());
    return gnuradio::make_block_sptr<trace_sink_impl>(
        softphy_bridge::create_trace(path, phy, truth, sender, receiver), truth);
}

} // namespace gr::softphy
