#include "block_base.h"

namespace gr::softphy {

namespace {

constexpr uint64_t WARNINGS_IN_FULL = 8;

bool is_power_of_two(uint64_t n) { return (n & (n - 1)) == 0; }

//! `(done . 0)` says that the block has not finished.
bool is_end(const pmt::pmt_t& message)
{
    return pmt::is_pair(message) && pmt::eq(pmt::car(message), SYMBOL("done")) &&
           !pmt::eqv(pmt::cdr(message), pmt::from_long(0));
}

} // namespace

block_base::block_base()
{
    message_port_register_out(SYMBOL("stats"));
    set_msg_handler(SYMBOL("system"), [this](const auto& m) { handle_system(m); });
}

counter_map block_base::counters()
{
    lock guard(d_mutex);
    counter_map all = d_counters;
    add_counters(all);
    return all;
}

bool block_base::start()
{
    lock guard(d_mutex);
    d_ends = 0;
    d_ended = false;
    return true;
}

void block_base::on_message(const pmt::pmt_t& port,
                            std::function<void(const pmt::pmt_t&)> handler)
{
    d_counters["bad_pdus"] = 0;
    d_inputs.push_back(port);
    message_port_register_in(port);
    set_msg_handler(port, [this, port, handler](const pmt::pmt_t& message) {
        lock guard(d_mutex);
        attempt(port, [&] { handler(message); });
        publish_stats();
    });
}

void block_base::on_pdu(const pmt::pmt_t& port, std::function<void(const pdu&)> handler)
{
    on_message(port, [handler](const pmt::pmt_t& message) { handler(pdu(message)); });
}

void block_base::attempt(const pmt::pmt_t& port, const std::function<void()>& action)
{
    try {
        action();
    } catch (const std::exception& error) {
        const auto name = pmt::symbol_to_string(port);
        warn("bad_pdus", "dropped a message at " + name + ": " + error.what());
    }
}

void block_base::drain(const pmt::pmt_t& port)
{
    while (const auto message = delete_head_nowait(port))
        dispatch_msg(port, message);
}

void block_base::warn(const char* counter, const std::string& what)
{
    const uint64_t count = ++d_counters[counter];
    if (count < WARNINGS_IN_FULL)
        d_logger->warn("{}", what);
    else if (is_power_of_two(count))
        d_logger->warn("{} ({} is {}; next warning at twice that)", what, counter, count);
}

bool block_base::is_connected(const pmt::pmt_t& output)
{
    return pmt::is_pair(message_subscribers(output));
}

void block_base::publish_stats()
{
    if (!is_connected(SYMBOL("stats")))
        return;
    counter_map now = counters();
    if (now == d_published)
        return;
    auto stats = pmt::make_dict();
    for (auto entry = now.rbegin(); entry != now.rend(); ++entry)
        stats =
            pmt::acons(pmt::intern(entry->first), pmt::from_uint64(entry->second), stats);
    message_port_pub(SYMBOL("stats"), stats);
    d_published = std::move(now);
}

// GNU Radio would end the block at the first "done" from any message connection.
void block_base::handle_system(const pmt::pmt_t& message)
{
    if (!is_end(message)) {
        system_handler(message);
        return;
    }
    for (const auto& port : d_inputs)
        drain(port);
    lock guard(d_mutex);
    d_ends++;
    end_if_due();
}

void block_base::end_if_due()
{
    if (d_ends == 0 || d_ended || !may_end(d_ends))
        return;
    d_ended = true;
    try {
        finish();
    } catch (const std::exception& error) {
        d_logger->error("{}", error.what());
    }
    publish_stats();
    system_handler(pmt::cons(SYMBOL("done"), pmt::from_long(1)));
}

} // namespace gr::softphy
