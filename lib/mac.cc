#include "base/block_base.h"
#include "base/c_api.h"
#include <bridge/mac.h>
#include <chrono>
#include <cmath>
#include <gnuradio/softphy/mac_framer.h>
#include <gnuradio/softphy/mac_parser.h>

namespace gr::softphy {

namespace {

class mac_framer_impl final : public mac_framer, public block_base
{
public:
    explicit mac_framer_impl(rust::Box<softphy_bridge::MacFramer> framer)
        : gr::block("mac_framer", no_stream(), no_stream()), d_framer(std::move(framer))
    {
        d_counters["frames"] = 0;
        message_port_register_out(SYMBOL("out"));
        on_pdu(SYMBOL("in"), [this](const pdu& payload) { frame(payload); });
    }

private:
    void frame(const pdu& payload)
    {
        const auto psdu = u8vector(d_framer->frame(payload.bytes()));
        const auto meta =
            pmt::dict_add(payload.meta(), SYMBOL("crc_included"), pmt::PMT_T);
        message_port_pub(SYMBOL("out"), pmt::cons(meta, psdu));
        d_counters["frames"]++;
    }

    rust::Box<softphy_bridge::MacFramer> d_framer;
};

// Addresses and names are not symbols, because GNU Radio never frees one of those.
void add_bytes(pmt::pmt_t& meta, const pmt::pmt_t& key, const rust::Vec<uint8_t>& value)
{
    if (!value.empty())
        meta = pmt::dict_add(meta, key, u8vector(value));
}

pmt::pmt_t add_fields(pmt::pmt_t meta, const softphy_bridge::MacFields& fields)
{
    const auto add_number = [&meta](const pmt::pmt_t& key, long value) {
        if (value >= 0)
            meta = pmt::dict_add(meta, key, pmt::from_long(value));
    };
    add_bytes(meta, SYMBOL("ssid"), fields.ssid);
    add_bytes(meta, SYMBOL("network"), fields.network);
    add_bytes(meta, SYMBOL("destination"), fields.destination);
    add_bytes(meta, SYMBOL("source"), fields.source);
    add_number(SYMBOL("sequence number"), fields.sequence);
    add_number(SYMBOL("subtype"), fields.subtype);
    add_number(SYMBOL("fragment"), fields.fragment);
    if (fields.subtype >= 0) {
        meta = pmt::dict_add(meta, SYMBOL("retry"), pmt::from_bool(fields.retry));
        meta = pmt::dict_add(meta, SYMBOL("amsdu"), pmt::from_bool(fields.amsdu));
    }
    meta = pmt::dict_add(meta, SYMBOL("secured"), pmt::from_bool(fields.secured));
    return pmt::dict_add(meta, SYMBOL("type"), pmt::intern(std::string(fields.kind)));
}

//! By the receiver's count of samples, or else by the computer's clock.
double seconds_of(const pdu& frame)
{
    const double counted =
        frame.number_or_nan(SYMBOL("offset")) / frame.number_or_nan(SYMBOL("samp_rate"));
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::isfinite(counted) ? counted : std::chrono::duration<double>(now).count();
}

//! Takes out what speaks of the whole PSDU's bytes, and would not fit the payload's.
pmt::pmt_t for_payload(pmt::pmt_t meta)
{
    for (const auto& key : { SYMBOL("hints"),
                             SYMBOL("hint_bits"),
                             SYMBOL("llrs"),
                             SYMBOL("chips"),
                             SYMBOL("fragment"),
                             SYMBOL("fcs_ok"),
                             SYMBOL("crc_included") })
        if (pmt::dict_has_key(meta, key))
            meta = pmt::dict_delete(meta, key);
    return meta;
}

class mac_parser_impl final : public mac_parser, public block_base
{
public:
    explicit mac_parser_impl(rust::Box<softphy_bridge::MacParser> parser)
        : gr::block("mac_parser", no_stream(), no_stream()), d_parser(std::move(parser))
    {
        d_counters = { { "frames", 0 }, { "frames_damaged", 0 }, { "payloads", 0 } };
        message_port_register_out(SYMBOL("out"));
        message_port_register_out(SYMBOL("payload"));
        on_pdu(SYMBOL("in"), [this](const pdu& frame) { parse(frame); });
    }

private:
    void parse(const pdu& frame)
    {
        const bool fcs_declared = frame.find(SYMBOL("fcs_ok")) ||
                                  frame.find(SYMBOL("crc_included")) == pmt::PMT_T;
        const auto fields =
            d_parser->parse(frame.bytes(), fcs_declared, seconds_of(frame));
        d_counters[fields.intact ? "frames" : "frames_damaged"]++;
        if (!fields.intact)
            return;
        const auto meta = add_fields(frame.meta(), fields);
        message_port_pub(SYMBOL("out"), pmt::cons(meta, u8vector(frame.bytes())));
        if (!fields.refusal.empty())
            throw std::invalid_argument(std::string(fields.refusal));
        for (const auto& packet : fields.packets) {
            auto own = for_payload(meta);
            add_bytes(own, SYMBOL("destination"), packet.destination);
            add_bytes(own, SYMBOL("source"), packet.source);
            message_port_pub(SYMBOL("payload"), pmt::cons(own, u8vector(packet.bytes)));
            d_counters["payloads"]++;
        }
    }

    void add_counters(counter_map& all) override { add_named(all, d_parser->counters()); }

    rust::Box<softphy_bridge::MacParser> d_parser;
};

} // namespace

mac_framer::sptr mac_framer::make(const std::string& phy,
                                  const std::string& source,
                                  const std::string& destination,
                                  const std::string& network,
                                  bool ethernet)
{
    return gnuradio::make_block_sptr<mac_framer_impl>(
        softphy_bridge::new_mac_framer(phy, source, destination, network, ethernet));
}

mac_parser::sptr
mac_parser::make(const std::string& phy, const std::string& address, bool ethernet)
{
    return gnuradio::make_block_sptr<mac_parser_impl>(
        softphy_bridge::new_mac_parser(phy, address, ethernet));
}

} // namespace gr::softphy
