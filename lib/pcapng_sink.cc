#include "base/block_base.h"
#include <bridge/pcapng.h>
#include <cmath>
#include <gnuradio/softphy/pcapng_sink.h>

namespace gr::softphy {

namespace {

std::string name_in(const pdu& frame, const pmt::pmt_t& key)
{
    const auto value = frame.find(key);
    return value && pmt::is_symbol(value) ? pmt::symbol_to_string(value) : "";
}

//! gr-ieee802-11 gives an infinite SNR at times, which is no reason to lose the frame.
double number_or_nan(const pdu& frame, const pmt::pmt_t& key)
{
    const auto value = frame.find(key);
    if (value && pmt::is_real(value))
        return pmt::to_double(value);
    return frame.number(key).value_or(NAN);
}

softphy_bridge::PcapngMetadata metadata_of(const pdu& frame)
{
    softphy_bridge::PcapngMetadata meta;
    meta.phy = name_in(frame, SYMBOL("phy"));
    meta.sync = name_in(frame, SYMBOL("sync"));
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
    meta.rx_freq_hz = number_or_nan(frame, SYMBOL("rx_freq"));
    meta.offset = number_or_nan(frame, SYMBOL("offset"));
    meta.sample_rate = number_or_nan(frame, SYMBOL("samp_rate"));
    meta.snr_db = number_or_nan(frame, SYMBOL("snr"));
    meta.rssi_dbfs = number_or_nan(frame, SYMBOL("rssi"));
    meta.frequency_offset_hz = number_or_nan(frame, SYMBOL("frequency offset"));
    meta.channel = number_or_nan(frame, SYMBOL("channel"));
    meta.lqi = number_or_nan(frame, SYMBOL("lqi"));
    meta.encoding = number_or_nan(frame, SYMBOL("encoding"));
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
    void add_counters(counter_map& all) override
    {
        for (const auto& counter : d_sink->counters())
            all[std::string(counter.name)] = counter.value;
    }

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
    const byte_view path(reinterpret_cast<const uint8_t*>(filename.data()),
                         filename.size());
    const softphy_bridge::PcapngSettings settings{
        center_freq, start_time.value_or(NAN), bandwidth, full_scale_dbm, hints
    };
    return gnuradio::make_block_sptr<pcapng_sink_impl>(
        softphy_bridge::open_pcapng(path, phy, settings), connections);
}

} // namespace gr::softphy
