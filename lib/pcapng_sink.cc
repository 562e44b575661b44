#include "base/block_base.h"
#include "base/c_api.h"
#include <bridge/pcapng.h>
#include <cmath>
#include <gnuradio/softphy/pcapng_sink.h>

namespace gr::softphy {

namespace {

softphy_bridge::PcapngMetadata metadata_of(const pdu& frame)
{
    softphy_bridge::PcapngMetadata meta;
    meta.phy = frame.name(SYMBOL("phy"));
    meta.sync = frame.name(SYMBOL("sync"));
    meta.from_ok_port = frame.find(SYMBOL("dlt")) && !frame.find(SYMBOL("fcs_ok"));
    meta.hint_bits = frame.hint_bits();
    meta.rx_time_whole_s = meta.rx_time_fraction_s = NAN;
    if (const auto time = frame.find(SYMBOL("rx_time"))) {
        if (!pmt::is_tuple(time) || pmt::length(time) != 2)
            throw std::invalid_argument(
                "rx_time is not a tuple of seconds and a fraction");
        meta.rx_time_whole_s = pmt::to_uint64(pmt::tuple_ref(time, 0));
        meta.rx_time_fraction_s = pmt::to_double(pmt::tuple_ref(time, 1));
    }
    meta.stream_time_s = frame.number_or_nan(SYMBOL("stream_time"));
    // A receiver of several 802.11 channels gives each frame's own frequency.
    meta.rx_freq_hz = frame.number_or_nan(SYMBOL("nominal frequency"));
    if (!(meta.rx_freq_hz > 0))
        meta.rx_freq_hz = frame.number_or_nan(SYMBOL("rx_freq"));
    meta.offset = frame.number_or_nan(SYMBOL("offset"));
    meta.sample_rate = frame.number_or_nan(SYMBOL("samp_rate"));
    meta.snr_db = frame.number_or_nan(SYMBOL("snr"));
    meta.rssi_dbfs = frame.number_or_nan(SYMBOL("rssi"));
    meta.frequency_offset_hz = frame.number_or_nan(SYMBOL("frequency offset"));
    meta.channel = frame.number_or_nan(SYMBOL("channel"));
    meta.lqi = frame.number_or_nan(SYMBOL("lqi"));
    meta.encoding = frame.number_or_nan(SYMBOL("encoding"));
    return meta;
}

class pcapng_sink_impl final : public pcapng_sink, public block_base
{
public:
    pcapng_sink_impl(rust::Box<softphy_bridge::PcapngSink> sink, int connections)
        : gr::block("pcapng_sink", no_stream(), no_stream()),
          d_sink(std::move(sink)),
          d_connections(connections)
    {
        on_pdu(SYMBOL("in"), [this](const pdu& frame) {
            d_sink->write(frame.bytes(), frame.hints(), metadata_of(frame));
        });
    }

    bool start() override
    {
        lock guard(d_mutex);
        d_sink->start();
        return block_base::start();
    }

private:
    void add_counters(counter_map& all) override { add_named(all, d_sink->counters()); }

    bool may_end(int ends) override { return ends >= d_connections; }
    void finish() override { d_sink->close(); }

    rust::Box<softphy_bridge::PcapngSink> d_sink;
    const int d_connections;
};

} // namespace

pcapng_sink::sptr pcapng_sink::make(const std::string& filename,
                                    const std::string& phy,
                                    double center_freq,
                                    std::optional<double> start_time,
                                    double bandwidth,
                                    double full_scale_dbm,
                                    bool hints,
                                    int connections)
{
    if (connections < 1)
        throw std::invalid_argument("connections: it must be 1 or more");
    if (start_time && std::isnan(*start_time))
        throw std::invalid_argument("start_time: it is not a number");
    const byte_view path(reinterpret_cast<const uint8_t*>(filename.data()),
                         filename.size());
    const softphy_bridge::PcapngSettings settings{
        center_freq, start_time.value_or(NAN), bandwidth, full_scale_dbm, hints
    };
    return gnuradio::make_block_sptr<pcapng_sink_impl>(
        softphy_bridge::open_pcapng(path, phy, settings), connections);
}

} // namespace gr::softphy
