#include "base/c_api.h"
#include "base/stream_base.h"
#include <bridge/spac.h>
#include <cmath>
#include <gnuradio/softphy/spac_rx.h>
#include <gnuradio/softphy/spac_tx.h>
#include <random>

namespace gr::softphy {

namespace {

constexpr long MAX_TRANSMISSIONS = 64;
constexpr double MAX_RETRIES = 1e9;

pmt::pmt_t symbol_of(const rust::String& name) { return pmt::intern(std::string(name)); }

class spac_tx_impl final : public spac_tx, public block_base
{
public:
    spac_tx_impl(const options& settings, long transmissions)
        : gr::block("spac_tx", no_stream(), no_stream()),
          d_core(softphy_bridge::new_spac_transmitter(settings.c_str())),
          d_transmissions(transmissions)
    {
        d_counters["plain"] = d_counters["parity"] = 0;
        message_port_register_out(SYMBOL("out"));
        on_pdu(SYMBOL("in"), [this](const pdu& packet) { send(packet); });
    }

private:
    void send(const pdu& packet)
    {
        const double retries = packet.number(SYMBOL("retries")).value_or(0);
        if (retries < 0 || retries > MAX_RETRIES || retries != std::floor(retries))
            throw std::invalid_argument("retries is not a count");
        const auto heard = packet.find(SYMBOL("spac_type"));
        if (heard && !pmt::is_symbol(heard))
            throw std::invalid_argument("spac_type is not a symbol");
        const std::string heard_as = heard ? pmt::symbol_to_string(heard) : "";

        const uint64_t earlier = static_cast<uint64_t>(retries) * d_transmissions;
        for (long i = 0; i < d_transmissions; i++) {
            const auto frame = d_core->frame(packet.bytes(), heard_as, earlier + i);
            d_counters[std::string(frame.kind)]++;
            const auto meta =
                pmt::dict_add(packet.meta(), SYMBOL("spac_type"), symbol_of(frame.kind));
            message_port_pub(SYMBOL("out"), pmt::cons(meta, u8vector(frame.bytes)));
        }
    }

    rust::Box<softphy_bridge::SpacTransmitter> d_core;
    const long d_transmissions;
};

class spac_rx_impl final : public spac_rx, public stream_base
{
public:
    explicit spac_rx_impl(const options& settings)
        : gr::block("spac_rx", one_stream<uint8_t>(), no_stream()),
          d_core(softphy_bridge::new_spac_receiver(settings.c_str()))
    {
        message_port_register_out(SYMBOL("out"));
    }

private:
    void push(const gr_vector_const_void_star& inputs, size_t count) override
    {
        const auto packets =
            d_core->push({ static_cast<const uint8_t*>(inputs[0]), count });
        for (const auto& packet : packets) {
            auto meta = pmt::make_dict();
            meta = pmt::acons(SYMBOL("offset"), pmt::from_uint64(packet.offset), meta);
            meta = pmt::acons(SYMBOL("spac_type"), symbol_of(packet.kind), meta);
            meta = pmt::acons(SYMBOL("method"), symbol_of(packet.method), meta);
            meta = pmt::acons(SYMBOL("repaired"), pmt::from_bool(packet.repaired), meta);
            message_port_pub(SYMBOL("out"), pmt::cons(meta, u8vector(packet.payload)));
        }
        if (!packets.empty())
            publish_stats();
    }

    void finish() override { d_core->finish(); }

    void add_counters(counter_map& counters) override
    {
        add_named(counters, d_core->counters());
    }

    rust::Box<softphy_bridge::SpacReceiver> d_core;
};

} // namespace

spac_tx::sptr spac_tx::make(const std::string& code,
                            long crc_bits,
                            long transmissions,
                            bool flood,
                            long training_bytes,
                            std::optional<uint64_t> seed)
{
    check_range("transmissions", transmissions, 1, MAX_TRANSMISSIONS);
    options settings;
    settings.set("code", code).set("crc_bits", crc_bits).set("flood", flood);
    settings.set("training_bytes", training_bytes);
    settings.set("seed", seed ? *seed : std::random_device()());
    return gnuradio::make_block_sptr<spac_tx_impl>(settings, transmissions);
}

spac_rx::sptr spac_rx::make(const std::string& code,
                            long crc_bits,
                            double bit_rate,
                            long max_errors,
                            long n_max,
                            long copies,
                            double timeout,
                            long hop_offset,
                            long hop_bytes)
{
    options settings;
    settings.set("code", code).set("crc_bits", crc_bits).set("bit_rate", bit_rate);
    settings.set("max_errors", max_errors).set("n_max", n_max).set("copies", copies);
    settings.set("timeout", timeout);
    settings.set("hop_offset", hop_offset).set("hop_bytes", hop_bytes);
    return gnuradio::make_block_sptr<spac_rx_impl>(settings);
}

} // namespace gr::softphy
