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

} // namespace

link_base::link_base(link_parts parts)
    : d_protocol(std::move(parts.protocol)),
      d_queue_packets(parts.queue_packets),
      d_linger_seconds(parts.linger_seconds)
{
    for (const char* port : { "app_out", "phy_out", "failed", "damaged", "clock_out" })
        message_port_register_out(pmt::intern(port));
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
    d_protocol->receive(frame.bytes(), frame.hints(), frame.hint_bits(), now);
    if (!is_connected(SYMBOL("damaged")))
        return;
    if (const auto damage = d_protocol->last_damage(); damage.found)
        message_port_pub(SYMBOL("damaged"), annotate(frame, damage));
}

void link_base::fill_window()
{
    while (!d_queue.empty() && d_protocol->send(d_queue.front().bytes())) {
        d_window.push_back(d_queue.front());
        d_queue.pop_front();
    }
    // Packets are acknowledged, or given up, oldest first.
    while (d_window.size() > d_protocol->pending())
        d_window.pop_front();
}

// The protocol sends a round of frames and then waits for an answer, or for longer than
// they take on the air. So polling until it is silent cannot flood the transmitter.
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
    fill_window();
    for (auto psdu = d_protocol->poll(now); !psdu.empty(); psdu = d_protocol->poll(now)) {
        message_port_pub(SYMBOL("phy_out"), pmt::cons(frame_meta, u8vector(psdu)));
        d_last_activity = now;
    }
    if (report_failures()) {
        if (d_input_ended)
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
