#include "stream_base.h"
#include <algorithm>
#include <cstring>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::softphy {

namespace {

// The scheduler ends a block whose input has run dry without calling it, and by the time
// it calls stop() the blocks downstream have been told to end. One item of history keeps
// the input from ever running dry, so that general_work() sees the end itself.
constexpr int OLD_ITEMS = 1;

} // namespace

stream_base::stream_base()
{
    set_history(OLD_ITEMS + 1);
    set_tag_propagation_policy(TPP_DONT);
}

bool stream_base::start()
{
    lock guard(d_mutex);
    d_backlogs.resize(detail()->noutputs());
    // unlock() goes on with the same stream; start() after stop() begins another.
    if (nitems_read(0) == 0 && std::exchange(d_mid_stream, false))
        finish();
    return block_base::start();
}

void stream_base::forecast(int, gr_vector_int& required)
{
    for (size_t port = 0; port < required.size(); port++) {
        const auto reader = detail()->input(port);
        gr::thread::scoped_lock guard(*reader->mutex());
        required[port] = OLD_ITEMS + (has_backlog() || reader->done() ? 0 : 1);
    }
}

int stream_base::general_work(int noutput_items,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    lock guard(d_mutex);
    const int count = *std::min_element(available.begin(), available.end()) - OLD_ITEMS;
    if (!has_backlog() && count > 0) {
        d_new_items = inputs;
        for (size_t port = 0; port < inputs.size(); port++)
            d_new_items[port] = static_cast<const char*>(inputs[port]) +
                                OLD_ITEMS * input_signature()->sizeof_stream_item(port);
        d_mid_stream = true;
        push(d_new_items, count);
        consume_each(count);
    } else if (!has_backlog() && has_ended()) {
        if (!std::exchange(d_mid_stream, false)) {
            publish_stats();
            return WORK_DONE;
        }
        finish();
    }
    send_backlog(noutput_items, outputs);
    return WORK_CALLED_PRODUCE;
}

bool stream_base::has_ended()
{
    for (int port = 0; port < detail()->ninputs(); port++) {
        const auto reader = detail()->input(port);
        gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && reader->items_available() <= OLD_ITEMS)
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
