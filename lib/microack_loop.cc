// A loop of streams, cut in one place and joined there by messages.
//
// The source starts with the delay's worth of silence, and every block on the way turns
// what it gets into output at once. So exactly that many samples are always going round,
// whatever the scheduler does, and the queue here is no longer than the delay.

#include "base/block_base.h"
#include <algorithm>
#include <bridge/microack.h>
#include <deque>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/softphy/microack.h>

namespace gr::softphy {

namespace {

//! Only a sink that is not in the source's loop can get so far ahead.
constexpr size_t MAX_QUEUED_SAMPLES = 1 << 22;

class sink_impl final : public microack_loop_sink, public block_base
{
public:
    sink_impl() : gr::block("microack_loop_sink", one_stream<gr_complex>(), no_stream())
    {
        message_port_register_out(SYMBOL("loop"));
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        message_port_pub(SYMBOL("loop"), pmt::init_c32vector(available[0], samples));
        consume_each(available[0]);
        return 0;
    }

private:
    // The source's end follows from this block's, and must not come back as a cause.
    bool may_end(int) override { return false; }
};

class source_impl final : public microack_loop_source, public block_base
{
public:
    explicit source_impl(size_t delay_samples)
        : gr::block("microack_loop_source", no_stream(), one_stream<gr_complex>()),
          d_delay_samples(delay_samples)
    {
        on_message(SYMBOL("loop"),
                   [this](const pmt::pmt_t& samples) { enqueue(samples); });
    }

    bool start() override
    {
        lock guard(d_mutex);
        // New buffers are empty, so the loop needs filling. unlock() keeps the old ones.
        const auto buffer = detail()->output(0);
        if (std::exchange(d_buffer, buffer).lock() != buffer) {
            drain(SYMBOL("loop"));
            d_queue.assign(d_delay_samples, {});
        }
        return block_base::start();
    }

    // A source that returns no items sleeps until its next message.
    int general_work(int room,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        lock guard(d_mutex);
        const size_t count = std::min<size_t>(room, d_queue.size());
        std::copy_n(d_queue.begin(), count, static_cast<gr_complex*>(outputs[0]));
        d_queue.erase(d_queue.begin(), d_queue.begin() + count);
        return count == 0 && detail()->output(0)->done() ? int(WORK_DONE) : int(count);
    }

private:
    void enqueue(const pmt::pmt_t& message)
    {
        if (!pmt::is_c32vector(message))
            throw std::invalid_argument("not the samples of a microack_loop_sink");
        if (d_queue.size() + pmt::length(message) > MAX_QUEUED_SAMPLES)
            throw std::invalid_argument("samples pile up; is the loop closed?");
        size_t count = 0;
        const auto* samples = pmt::c32vector_elements(message, count);
        d_queue.insert(d_queue.end(), samples, samples + count);
    }

    const size_t d_delay_samples;
    std::deque<gr_complex> d_queue;
    std::weak_ptr<gr::buffer> d_buffer;
};

} // namespace

microack_loop_sink::sptr microack_loop_sink::make()
{
    return gnuradio::make_block_sptr<sink_impl>();
}

microack_loop_source::sptr microack_loop_source::make(double feedback_delay)
{
    return gnuradio::make_block_sptr<source_impl>(
        softphy_bridge::microack_transport_ticks(feedback_delay));
}

} // namespace gr::softphy
