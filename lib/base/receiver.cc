#include "receiver.h"
#include "frame_pdu.h"
#include "tick.h"
#include <algorithm>
#include <cmath>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::softphy {

namespace {

constexpr double STATS_SECONDS = 0.25;

// Each tick costs a trip through the whole flowgraph, and delays an answer by its length:
// here 0.5 ms at 4 MS/s and 0.1 ms at 20 MS/s, a small part of a frame in both.
constexpr uint64_t TICK_SAMPLES = 2000;

// Waking a thread costs as much as receiving a few hundred samples. GNU Radio sizes the
// buffer before a block by the block's decimation, so claiming one while the buffers are
// made gives fewer and longer calls under load, and no delay otherwise.
constexpr uint64_t SAMPLES_PER_CALL = 131072;

} // namespace

receiver_base::receiver_base(handle<softphy_receiver> receiver, double samp_rate)
    : d_receiver(std::move(receiver)),
      d_samp_rate(samp_rate),
      d_stats_samples(std::ceil(STATS_SECONDS * samp_rate)),
      d_source_tags(samp_rate),
      d_batching(samp_rate)
{
    for (const auto& port : { SYMBOL("frames"), SYMBOL("ok"), SYMBOL("clock") })
        message_port_register_out(port);
    set_relative_rate(1, SAMPLES_PER_CALL);
}

bool receiver_base::start()
{
    lock guard(d_mutex);
    set_relative_rate(1, 1);
    d_clocked = is_connected(SYMBOL("clock"));
    d_batching.fit(detail()->input(0)->max_possible_items_available());
    stream_base::start();
    publish_clock();
    return true;
}

bool receiver_base::stop()
{
    set_relative_rate(1, SAMPLES_PER_CALL);
    return true;
}

uint64_t receiver_base::next_tick() const
{
    return (d_samples / TICK_SAMPLES + 1) * TICK_SAMPLES;
}

void receiver_base::push(const gr_vector_const_void_star& inputs, size_t count)
{
    note_tags(count);
    const uint64_t first = d_samples, end = first + count;
    while (d_samples < end) {
        const uint64_t due = next_tick(), until = d_clocked ? std::min(due, end) : end;
        d_streams.clear();
        for (const void* input : inputs)
            d_streams.push_back(c_samples(input) + (d_samples - first));
        size_t frames = 0;
        check(softphy_receiver_push_antennas(d_receiver.get(),
                                             d_streams.data(),
                                             d_streams.size(),
                                             until - d_samples,
                                             &frames));
        publish_frames(frames);
        d_samples = until;
        if (until == due)
            publish_clock();
    }
    if (first / d_stats_samples != end / d_stats_samples)
        publish_stats();
}

void receiver_base::rest(size_t count)
{
    // A clocked flowgraph waits for this block before it makes more samples.
    if (!d_clocked)
        d_batching.rest(count);
}

void receiver_base::finish()
{
    size_t frames = 0;
    check(softphy_receiver_finish(d_receiver.get(), &frames));
    publish_frames(frames);
}

void receiver_base::add_counters(counter_map& all)
{
    const softphy_counter* counters = nullptr;
    size_t count = 0;
    check(softphy_receiver_counters(d_receiver.get(), &counters, &count));
    for (size_t i = 0; i < count; i++)
        all[counters[i].name] = counters[i].value;
}

void receiver_base::note_tags(size_t count)
{
    const uint64_t first = first_new_item();
    get_tags_in_range(d_new_tags, 0, first, first + count);
    for (const auto& tag : d_new_tags)
        d_source_tags.note(d_samples + (tag.offset - first), tag);
}

void receiver_base::publish_frames(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const softphy_frame* frame = nullptr;
        check(softphy_receiver_frame(d_receiver.get(), i, &frame));
        auto meta = d_source_tags.add_to(pmt::make_dict(), frame->offset);
        meta = pmt::acons(SYMBOL("samp_rate"), pmt::from_double(d_samp_rate), meta);
        if (d_clocked) {
            const auto time = pmt::from_double(next_tick() / d_samp_rate);
            meta = pmt::acons(SYMBOL("clock_time"), time, meta);
        }
        meta = describe(*frame, meta);
        if (is_connected(SYMBOL("frames")))
            message_port_pub(SYMBOL("frames"), frames_pdu(*frame, meta));
        if (frame->fcs_ok && is_connected(SYMBOL("ok")))
            message_port_pub(SYMBOL("ok"), ok_pdu(*frame, meta));
    }
}

void receiver_base::publish_clock()
{
    if (!d_clocked)
        return;
    const tick now{ d_samples / d_samp_rate, next_tick() / d_samp_rate };
    message_port_pub(SYMBOL("clock"), now.message());
}

} // namespace gr::softphy
