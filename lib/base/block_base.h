#ifndef INCLUDED_SOFTPHY_BLOCK_BASE_H
#define INCLUDED_SOFTPHY_BLOCK_BASE_H

#include "pdu.h"
#include <functional>
#include <gnuradio/io_signature.h>
#include <gnuradio/softphy/counting_block.h>
#include <mutex>
#include <vector>

namespace gr::softphy {

//! The signature of a side that has only message ports.
inline io_signature::sptr no_stream() { return io_signature::make(0, 0, 0); }

template <class Item>
io_signature::sptr one_stream()
{
    return io_signature::make(1, 1, sizeof(Item));
}

/*!
 * The base of every block: counters, the `stats` port, and message inputs that log, count
 * and drop whatever they cannot use.
 *
 * Handlers and the virtual functions run with `d_mutex` held, so a setter need only take
 * it too. The most derived class calls the constructor of gr::block.
 */
class block_base : virtual public counting_block
{
public:
    counter_map counters() final;
    bool start() override;

protected:
    using lock = std::lock_guard<std::recursive_mutex>;

    block_base();

    //! Adds an input port. If `handler` throws, the message counts in `bad_pdus`.
    void on_message(const pmt::pmt_t& port,
                    std::function<void(const pmt::pmt_t&)> handler);
    void on_pdu(const pmt::pmt_t& port, std::function<void(const pdu&)> handler);
    //! The same protection for work that was put off, on a message from `port`.
    void attempt(const pmt::pmt_t& port, const std::function<void()>& action);
    //! Handles what waits at `port` now, since the scheduler keeps no order among ports.
    void drain(const pmt::pmt_t& port);

    //! Adds 1 to a counter, and logs `what` the first few times and ever more seldom.
    void warn(const char* counter, const std::string& what);
    bool is_connected(const pmt::pmt_t& output);
    //! Publishes the counters, if they have changed.
    void publish_stats();

    //! Adds the totals that are kept elsewhere than in `d_counters`.
    virtual void add_counters(counter_map&) {}

    //! Whether to end, now that `ends` message connections into the block have ended.
    virtual bool may_end(int /*ends*/) { return true; }
    //! The last chance to publish: the input has ended, and all of it was handled.
    virtual void finish() {}
    //! Asks may_end() again, for a block that once said no.
    void end_if_due();

    std::recursive_mutex d_mutex;
    counter_map d_counters;

private:
    void handle_system(const pmt::pmt_t& message);

    std::vector<pmt::pmt_t> d_inputs;
    counter_map d_published;
    int d_ends = 0;
    bool d_ended = false;
};

} // namespace gr::softphy

#endif
