#include "stream_base.h"
#include <algorithm>
#include <cstring>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <utility>

namespace gr::softphy {

// The scheduler ends a block whose input has run dry without calling it, and by the time
// it calls stop() the blocks downstream have been told to end. So the last item that was
// pushed is not consumed: the input never runs dry, and general_work() sees the end
// itself.

stream_base::stream_base() { set_tag_propagation_policy(TPP_DONT); }

bool stream_base::start()
{
    lock guard(d_mutex);
    d_backlogs.resize(detail()->noutputs());
    // unlock() goes on with the same stream, though it may have emptied the buffer.
    // start() after stop() begins another.
    const auto reader = detail()->input(0);
    const bool same_stream = std::exchange(d_reader, reader).lock() == reader;
    d_held = same_stream ? std::min(d_held, reader->items_available()) : 0;
    if (!same_stream && std::exchange(d_mid_stream, false))
        finish();
    return block_base::start();
}

uint64_t stream_base::first_new_item() { return nitems_read(0) + d_held; }

void stream_base::forecast(int, gr_vector_int& required)
{
    for (size_t port = 0; port < required.size(); port++) {
        const auto reader = detail()->input(port);
        gr::thread::scoped_lock guard(*reader->mutex());
        required[port] = d_held + (has_backlog() || reader->done() ? 0 : 1);
    }
}

int stream_base::general_work(int noutput_items,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    std::unique_lock guard(d_mutex);
    const int count = *std::min_element(available.begin(), available.end()) - d_held;
    if (!has_backlog() && count > 0 && !is_done()) {
        d_new_items = inputs;
        for (size_t port = 0; port < inputs.size(); port++)
            d_new_items[port] = static_cast<const char*>(inputs[port]) +
                                d_held * input_signature()->sizeof_stream_item(port);
        d_mid_stream = true;
        push(d_new_items, count);
        consume_each(count - 1 + std::exchange(d_held, 1));
    } else if (!has_backlog() && (is_done() || has_ended())) {
        if (!std::exchange(d_mid_stream, false)) {
            publish_stats();
            return WORK_DONE;
        }
        finish();
    }
    send_backlog(noutput_items, outputs);
    guard.unlock();
    rest(std::max(count, 0));
    return WORK_CALLED_PRODUCE;
}

bool stream_base::has_ended()
{
    for (int port = 0; port < detail()->ninputs(); port++) {
        const auto reader = detail()->input(port);
        gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && reader->items_available() <= d_held)
            return true;
    }
    return false;
}

void stream_base::emit_items(size_t port, const void* items, size_t count)
{
    if (port >= d_backlogs.size())
        return;
    const auto* first = static_cast<const char*>(items);
    const size_t size = count * output_signature()->sizeof_stream_item(port);
    d_backlogs[port].bytes.insert(d_backlogs[port].bytes.end(), first, first + size);
}

bool stream_base::has_backlog() const
{
    const auto waits = [](const backlog& one) { return !one.bytes.empty(); };
    return std::any_of(d_backlogs.begin(), d_backlogs.end(), waits);
}

void stream_base::send_backlog(size_t room, gr_vector_void_star& outputs)
{
    for (size_t port = 0; port < outputs.size(); port++) {
        auto& [bytes, sent] = d_backlogs[port];
        if (bytes.empty())
            continue;
        const size_t item_size = output_signature()->sizeof_stream_item(port);
        const size_t size = std::min(room * item_size, bytes.size() - sent);
        std::memcpy(outputs[port], bytes.data() + sent, size);
        produce(port, size / item_size);
        if ((sent += size) == bytes.size()) {
            bytes.clear();
            sent = 0;
        }
    }
}

} // namespace gr::softphy
