// The link block under each of its two clocks.

#include "base/c_api.h"
#include "base/tick.h"
#include "link_base.h"
#include <chrono>
#include <condition_variable>
#include <thread>

namespace gr::softphy {

namespace {

constexpr long MAX_QUEUE_PACKETS = 1 << 20;
constexpr double MAX_LATENCY_SECONDS = 10;

//! Whether a message of the block carrier_sense says that the channel is busy.
bool says_busy(const pmt::pmt_t& message)
{
    const auto busy = pmt::is_dict(message)
                          ? pmt::dict_ref(message, SYMBOL("busy"), pmt::PMT_NIL)
                          : pmt::PMT_NIL;
    if (!pmt::is_bool(busy))
        throw std::invalid_argument("not a dictionary with the bool \"busy\"");
    return pmt::to_bool(busy);
}

//! For real radios: time is the computer's, and a thread serves the timeouts.
class wall_clock_link final : public link_base
{
public:
    explicit wall_clock_link(link_parts parts)
        : gr::block("link", no_stream(), no_stream()), link_base(std::move(parts))
    {
        on_pdu(SYMBOL("app_in"), [this](const pdu& packet) {
            accept_packet(packet);
            step();
        });
        on_pdu(SYMBOL("phy_in"), [this](const pdu& frame) {
            accept_frame(frame, now());
            step();
        });
        on_message(SYMBOL("carrier_in"),
                   [this](const auto& m) { set_busy(says_busy(m)); });
        on_message(SYMBOL("clock_in"), [](const pmt::pmt_t&) {
            throw std::invalid_argument("the link's clock is \"wall\", not \"stream\"");
        });
    }

    ~wall_clock_link() override { stop(); }

    bool start() override
    {
        link_base::start();
        d_running = true;
        d_timer = std::thread([this] { serve_timeouts(); });
        return true;
    }

    bool stop() override
    {
        {
            lock guard(d_mutex);
            d_running = false;
        }
        d_changed.notify_one();
        if (d_timer.joinable())
            d_timer.join();
        return true;
    }

private:
    using clock = std::chrono::steady_clock;
    using seconds = std::chrono::duration<double>;

    static constexpr double SHORTEST_SLEEP_SECONDS = 1e-4;
    static constexpr double LONGEST_SLEEP_SECONDS = 60;

    double now() const { return seconds(clock::now() - d_birth).count(); }

    void step()
    {
        advance(now(), pmt::make_dict());
        d_changed.notify_one();
    }

    bool may_end(int ends) override
    {
        d_changed.notify_one();
        return link_base::may_end(ends);
    }

    void serve_timeouts()
    {
        std::unique_lock guard(d_mutex);
        while (d_running) {
            double sleep = LONGEST_SLEEP_SECONDS;
            attempt(SYMBOL("timer"), [&] {
                advance(now(), pmt::make_dict());
                publish_stats();
                sleep = std::clamp(next_due() - now(), SHORTEST_SLEEP_SECONDS, sleep);
            });
            d_changed.wait_for(guard, seconds(sleep));
        }
    }

    const clock::time_point d_birth = clock::now();
    std::condition_variable_any d_changed;
    std::thread d_timer;
    bool d_running = false;
};

/*!
 * For simulations: time is the receiver's count of samples.
 *
 * A tick goes from the receiver through the link to the transmitter, which only then may
 * send silence up to the next tick. No sample exists before every link that could have
 * changed it has had its say, so the result does not depend on how threads are scheduled.
 */
class stream_clock_link final : public link_base
{
public:
    stream_clock_link(link_parts parts, double latency)
        : gr::block("link", no_stream(), no_stream()),
          link_base(std::move(parts)),
          d_latency(latency)
    {
        on_pdu(SYMBOL("app_in"), [this](const pdu& packet) { accept_packet(packet); });
        on_pdu(SYMBOL("phy_in"), [this](const pdu& frame) { hold(frame); });
        on_message(SYMBOL("carrier_in"), [this](const auto& m) { hold_carrier(m); });
        on_message(SYMBOL("clock_in"), [this](const auto& m) { step(tick::parse(m)); });
    }

private:
    static constexpr size_t MAX_HELD_FRAMES = 4096;
    static constexpr size_t MAX_HELD_CHANGES = 1 << 16;

    void hold(const pdu& frame)
    {
        if (d_held.size() >= MAX_HELD_FRAMES)
            throw std::invalid_argument("no ticks come; is clock_in connected?");
        d_held.emplace_back(frame.number(SYMBOL("clock_time")).value_or(0), frame);
    }

    void hold_carrier(const pmt::pmt_t& message)
    {
        if (d_carrier.size() >= MAX_HELD_CHANGES)
            throw std::invalid_argument("no ticks come; is clock_in connected?");
        const bool busy = says_busy(message);
        d_carrier.emplace_back(number_in(message, SYMBOL("time")).value_or(0), busy);
    }

    void step(tick now)
    {
        drain(SYMBOL("carrier_in"));
        for (; !d_carrier.empty() && d_carrier[0].first <= now.time;
             d_carrier.pop_front())
            set_busy(d_carrier[0].second);
        drain(SYMBOL("app_in"));
        drain(SYMBOL("phy_in"));
        for (; !d_held.empty() && d_held.front().first <= now.time; d_held.pop_front())
            attempt(SYMBOL("phy_in"),
                    [&] { accept_frame(d_held.front().second, now.time); });
        const auto start = pmt::from_double(now.time + d_latency);
        advance(now.time, pmt::acons(SYMBOL("start_time"), start, pmt::make_dict()));
        message_port_pub(SYMBOL("clock_out"),
                         tick{ now.time, now.next + d_latency }.message());
    }

    // A receiver that ends does so on two connections, and takes the time with it.
    bool may_end(int ends) override { return link_base::may_end(ends) || ends >= 2; }

    const double d_latency;
    std::deque<std::pair<double, pdu>> d_held;
    std::deque<std::pair<double, bool>> d_carrier;
};

} // namespace

link::sptr link::make(const std::string& scheme,
                      const std::string& phy,
                      long address,
                      long peer,
                      long queue_packets,
                      const std::string& clock,
                      double latency,
                      double linger,
                      const std::string& settings)
{
    check_range("queue_packets", queue_packets, 1, MAX_QUEUE_PACKETS);
    check_range("latency", latency, 0, MAX_LATENCY_SECONDS);
    if (!(linger >= 0))
        throw std::invalid_argument(
            fmt::format("linger: {} is not 0 or more seconds", linger));
    link_parts parts{ softphy_bridge::new_link(scheme, phy, address, peer, settings),
                      static_cast<size_t>(queue_packets),
                      linger };
    if (clock == "stream")
        return gnuradio::make_block_sptr<stream_clock_link>(std::move(parts), latency);
    if (clock != "wall")
        throw std::invalid_argument("clock: \"" + clock +
                                    "\" is not one of wall, stream");
    if (latency != 0)
        throw std::invalid_argument("latency: only the stream clock simulates one");
    return gnuradio::make_block_sptr<wall_clock_link>(std::move(parts));
}

} // namespace gr::softphy
