#include "link_base.h"
#include "base/c_api.h"
#include <algorithm>
#include <utility>

namespace gr::softphy {

namespace {

pmt::pmt_t s32vector(const rust::Vec<int32_t>& values)
{
    return pmt::init_s32vector(values.size(), values.data());
}

pmt::pmt_t annotate(const pdu& frame, const softphy_bridge::LinkDamage& damage)
{
    auto meta = pmt::dict_add(frame.meta(), SYMBOL("doubted"), s32vector(damage.doubted));
    meta = pmt::dict_add(meta, SYMBOL("requested"), s32vector(damage.requested));
    meta =
        pmt::dict_add(meta, SYMBOL("parity_bytes"), pmt::from_long(damage.parity_bytes));
    return pmt::cons(meta, u8vector(frame.bytes()));
}

pmt::pmt_t with_settings(const pmt::pmt_t& meta, const softphy_bridge::LinkFrame& frame)
{
    if (frame.settings.empty())
        return meta;
    auto settings = pmt::make_dict();
    for (const auto& setting : frame.settings)
        settings = pmt::dict_add(settings,
                                 pmt::intern(std::string(setting.name)),
                                 setting.is_flag ? pmt::from_bool(setting.value)
                                                 : pmt::from_long(setting.value));
    return pmt::dict_add(meta, SYMBOL("tx_settings"), settings);
}

//! The entries of `frame` under `keys`, as text. A value of the wrong type is as good as
//! none.
std::string measurements(const pdu& frame, const std::vector<pmt::pmt_t>& keys)
{
    options text;
    for (const auto& key : keys) {
        const auto value = frame.find(key);
        const auto name = pmt::symbol_to_string(key);
        if (!value)
            continue;
        if (pmt::eq(value, SYMBOL("postamble")))
            text.set(name.c_str(), pmt::symbol_to_string(value));
        else if (pmt::is_uint64(value))
            text.set(name.c_str(), pmt::to_uint64(value));
        else if (pmt::is_integer(value) || pmt::is_real(value))
            text.set(name.c_str(), pmt::to_double(value));
    }
    return text.c_str();
}

} // namespace

link_base::link_base(link_parts parts)
    : d_protocol(std::move(parts.protocol)),
      d_queue_packets(parts.queue_packets),
      d_linger_seconds(parts.linger_seconds)
{
    for (const char* port : { "app_out", "phy_out", "failed", "damaged", "clock_out" })
        message_port_register_out(pmt::intern(port));
    for (const auto& key : d_protocol->metadata_keys())
        d_metadata_keys.push_back(pmt::intern(std::string(key)));
    d_counters = { { "packets_refused", 0 },
                   { "packets_abandoned", 0 },
                   { "give_ups", 0 } };
}

bool link_base::start()
{
    lock guard(d_mutex);
    d_input_ended = false;
    return block_base::start();
}

void link_base::accept_packet(const pdu& packet)
{
    const size_t size = packet.bytes().size(), most = softphy_bridge::max_packet_bytes();
    if (size > most)
        throw std::invalid_argument(
            fmt::format("the packet has {} bytes, and the most is {}", size, most));
    if (d_queue.size() < d_queue_packets) {
        d_queue.push_back(packet.without_meta());
        return;
    }
    warn("packets_refused", "refused a packet: they come faster than the link sends");
    report(u8vector(packet.bytes()), SYMBOL("refused"));
}

void link_base::accept_frame(const pdu& frame, double now)
{
    d_protocol->receive(frame.bytes(),
                        frame.hints(),
                        frame.hint_bits(),
                        now,
                        measurements(frame, d_metadata_keys));
    if (!is_connected(SYMBOL("damaged")))
        return;
    if (const auto damage = d_protocol->last_damage(); damage.found)
        message_port_pub(SYMBOL("damaged"), annotate(frame, damage));
}

void link_base::fill_window()
{
    while (!d_is_giving_up && !d_queue.empty() &&
           d_protocol->send(d_queue.front().bytes())) {
        d_window.push_back(d_queue.front());
        d_queue.pop_front();
    }
    // Packets are acknowledged, or given up, oldest first.
    while (d_window.size() > d_protocol->pending())
        d_window.pop_front();
}

// The protocol paces its frames by their airtime, at most a round ahead. So polling until
// it is silent cannot flood the transmitter.
void link_base::advance(double now, const pmt::pmt_t& frame_meta)
{
    d_now = now;
    for (const auto& packet : d_protocol->delivered()) {
        const auto meta = pmt::acons(SYMBOL("time"), pmt::from_double(now), pmt::PMT_NIL);
        message_port_pub(SYMBOL("app_out"), pmt::cons(meta, u8vector(packet.bytes)));
        d_last_activity = now;
    }
    // Failures before polling are a peer's restart: it is there, so the queue stays.
    report_failures();
    d_is_giving_up &= d_protocol->pending() == d_window.size();
    fill_window();
    for (auto frame = d_protocol->poll_frame(now); !frame.psdu.empty();
         frame = d_protocol->poll_frame(now)) {
        message_port_pub(
            SYMBOL("phy_out"),
            pmt::cons(with_settings(frame_meta, frame), u8vector(frame.psdu)));
        d_last_activity = now;
    }
    if (report_failures()) {
        const bool is_empty = d_protocol->pending() == 0;
        d_is_giving_up = d_input_ended && !is_empty;
        if (d_input_ended && is_empty)
            abandon(d_queue);
        fill_window();
    }
    end_if_due();
}

bool link_base::report_failures()
{
    const auto failed = d_protocol->failed();
    for (const auto& packet : failed)
        report(u8vector(packet.bytes), SYMBOL("unacknowledged"));
    if (!failed.empty())
        warn("give_ups", "gave up on packets that the peer did not acknowledge");
    return !failed.empty();
}

double link_base::next_due() const
{
    const double poll = d_protocol->next_poll();
    const double end = d_last_activity + d_linger_seconds;
    return d_input_ended && end > d_now ? std::min(poll, end) : poll;
}

void link_base::report(const pmt::pmt_t& packet, const pmt::pmt_t& reason)
{
    const auto meta = pmt::acons(SYMBOL("reason"), reason, pmt::PMT_NIL);
    message_port_pub(SYMBOL("failed"), pmt::cons(meta, packet));
}

void link_base::abandon(std::deque<pdu>& packets)
{
    d_counters["packets_abandoned"] += packets.size();
    for (const auto& packet : std::exchange(packets, {}))
        report(u8vector(packet.bytes()), SYMBOL("abandoned"));
}

bool link_base::may_end(int)
{
    d_input_ended = true;
    const bool idle = d_queue.empty() && d_protocol->pending() == 0;
    return idle && d_now >= d_last_activity + d_linger_seconds;
}

void link_base::finish()
{
    abandon(d_window);
    abandon(d_queue);
}

void link_base::add_counters(counter_map& all)
{
    // The block's packets_refused stands: a packet that waits for the window is not lost.
    add_named(all, d_protocol->counters());
    all["packets_pending"] = d_queue.size() + d_window.size();
}

} // namespace gr::softphy
