#include "transmitter.h"
#include <algorithm>
#include <cmath>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <utility>

namespace gr::softphy {

namespace {

// Message ports have no back pressure, so a sender that outruns the radio loses frames.
constexpr size_t MAX_QUEUED_FRAMES = 32768;
constexpr size_t MAX_QUEUED_BYTES = 16 << 20;
// Far more than any radio takes. The radio's own limit applies when a frame's turn comes.
constexpr size_t MAX_FRAME_BYTES = 1 << 16;
constexpr size_t MAX_SETTINGS_BYTES = 256;

constexpr long MAX_PADDING_SAMPLES = 1L << 28;
constexpr double MAX_SAMPLE_NUMBER = 1e18;

//! The `tx_time` of `frame` as UHD's tuple, or null. gr-pdu also takes a pair.
pmt::pmt_t tx_time_of(const pdu& frame)
{
    auto time = frame.find(SYMBOL("tx_time"));
    if (time && pmt::is_pair(time))
        time = pmt::make_tuple(pmt::car(time), pmt::cdr(time));
    if (time && !is_uhd_time(time))
        throw std::invalid_argument("tx_time is not whole seconds and a fraction");
    return time;
}

//! The `tx_settings` of `frame` as text. The radio judges the names and the values.
std::string tx_settings_of(const pdu& frame)
{
    const auto dictionary = frame.find(SYMBOL("tx_settings"));
    if (!dictionary)
        return "";
    const auto malformed =
        "tx_settings is not a dictionary of flags, numbers and symbols";
    options text;
    auto rest = dictionary;
    for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto entry = pmt::car(rest);
        if (!pmt::is_pair(entry) || !pmt::is_symbol(pmt::car(entry)))
            throw std::invalid_argument(malformed);
        const auto name = pmt::symbol_to_string(pmt::car(entry));
        const auto value = pmt::cdr(entry);
        if (pmt::is_bool(value))
            text.set(name.c_str(), pmt::to_bool(value));
        else if (pmt::is_symbol(value))
            text.set(name.c_str(), pmt::symbol_to_string(value));
        else if (pmt::is_uint64(value))
            text.set(name.c_str(), pmt::to_uint64(value));
        else if (pmt::is_integer(value) || pmt::is_real(value))
            text.set(name.c_str(), pmt::to_double(value));
        else
            throw std::invalid_argument(malformed);
    }
    if (!pmt::is_null(rest))
        throw std::invalid_argument(malformed);
    std::string settings = text.c_str();
    if (settings.size() > MAX_SETTINGS_BYTES)
        throw std::invalid_argument("tx_settings is longer than any radio's options");
    return settings;
}

} // namespace

transmitter_base::transmitter_base(const std::string& radio,
                                   double samp_rate,
                                   const std::string& settings,
                                   padding pad)
    : d_radio(radio), d_samp_rate(samp_rate), d_padding(pad)
{
    reconfigure(settings);
    check_range("pad_front", pad.front, 0, MAX_PADDING_SAMPLES);
    check_range("pad_tail", pad.tail, 0, MAX_PADDING_SAMPLES);
    check_range("pad_multiple", pad.multiple, 1, MAX_PADDING_SAMPLES);
    d_counters = { { "frames", 0 }, { "frames_refused", 0 } };
    on_pdu(SYMBOL("in"), [this](const pdu& frame) { enqueue(frame); });
    on_message(SYMBOL("clock"), [this](const auto& m) { follow_clock(tick::parse(m)); });
}

void transmitter_base::reconfigure(const std::string& settings)
{
    auto made = create(softphy_transmitter_new,
                       softphy_transmitter_free,
                       d_radio.c_str(),
                       d_samp_rate,
                       settings.c_str());
    lock guard(d_mutex);
    d_transmitter = std::move(made);
}

void transmitter_base::add_counters(counter_map& all) { all["samples"] = d_samples; }

uint64_t transmitter_base::sample_at(double seconds) const
{
    return d_lost_samples +
           std::llround(std::clamp(seconds * d_samp_rate, 0.0, MAX_SAMPLE_NUMBER));
}

void transmitter_base::enqueue(const pdu& frame)
{
    const size_t bytes = frame.bytes().size();
    if (bytes > MAX_FRAME_BYTES)
        throw std::invalid_argument(
            fmt::format("no radio sends a PSDU of {} bytes", bytes));
    const uint64_t start = sample_at(frame.number(SYMBOL("start_time")).value_or(0));
    const auto time = tx_time_of(frame);
    const auto settings = tx_settings_of(frame);
    if (d_queue.size() >= MAX_QUEUED_FRAMES || d_queued_bytes >= MAX_QUEUED_BYTES) {
        warn("frames_refused", "dropped a frame: they come faster than they can be sent");
        return;
    }
    d_queue.push_back({ frame.without_meta(), time, start, settings });
    d_queued_bytes += bytes;
}

bool transmitter_base::start()
{
    lock guard(d_mutex);
    d_restarted_at = d_samples;
    return block_base::start();
}

void transmitter_base::follow_clock(tick now)
{
    // A restart empties GNU Radio's buffers. The receiver would wait for ever for the
    // samples that were in them, unless they are made up for.
    const uint64_t received = sample_at(now.time);
    if (const uint64_t sent = std::exchange(d_restarted_at, 0); sent > received)
        d_lost_samples += sent - received;
    // Frames that were sent before the tick must not end up behind its silence.
    drain(SYMBOL("in"));
    d_silence_until = std::max(d_silence_until, sample_at(now.next));
}

void transmitter_base::begin_burst(uint64_t tag_offset)
{
    const request next = d_queue.front();
    const auto psdu = next.frame.bytes();
    d_queue.pop_front();
    d_queued_bytes -= psdu.size();

    const softphy_sample* samples = nullptr;
    size_t count = 0;
    check(softphy_transmitter_modulate_with(d_transmitter.get(),
                                            psdu.data(),
                                            psdu.size(),
                                            next.settings.c_str(),
                                            &samples,
                                            &count));
    const uint64_t padded = d_padding.front + count + d_padding.tail;
    const uint64_t multiple = d_padding.multiple;
    const uint64_t length = (padded + multiple - 1) / multiple * multiple;
    const uint64_t first = d_samples + d_padding.front;
    d_burst = {
        d_transmitter, gr_samples(samples), first, first + count, d_samples + length
    };
    d_counters["frames"]++;

    add_item_tag(0, tag_offset, SYMBOL("packet_len"), pmt::from_long(length));
    if (next.tx_time)
        add_item_tag(0, tag_offset, SYMBOL("tx_time"), next.tx_time);
}

// Writes one run of signal or of silence, and returns its length.
size_t transmitter_base::write(gr_complex* out, size_t room)
{
    const auto up_to = [&](uint64_t end) {
        return std::min<uint64_t>(room, end - std::min(end, d_samples));
    };
    if (d_samples >= d_burst.first && d_samples < d_burst.last) {
        const size_t count = up_to(d_burst.last);
        std::copy_n(d_burst.samples + (d_samples - d_burst.first), count, out);
        return count;
    }
    const uint64_t idle_until = d_queue.empty() ? d_silence_until : d_queue.front().start;
    const size_t count = up_to(d_samples < d_burst.first ? d_burst.first
                               : d_samples < d_burst.end ? d_burst.end
                                                         : idle_until);
    std::fill_n(out, count, gr_complex());
    return count;
}

// A source that returns no items sleeps until its next message.
int transmitter_base::general_work(int noutput_items,
                                   gr_vector_int&,
                                   gr_vector_const_void_star&,
                                   gr_vector_void_star& outputs)
{
    lock guard(d_mutex);
    auto* out = static_cast<gr_complex*>(outputs[0]);
    const size_t room = noutput_items;
    const uint64_t old_burst_end = d_burst.end;
    size_t written = 0;
    while (written < room) {
        const size_t count = write(out + written, room - written);
        written += count;
        d_samples += count;
        if (count == 0 && d_queue.empty())
            break;
        if (count == 0)
            attempt(SYMBOL("in"), [&] { begin_burst(nitems_written(0) + written); });
    }
    if (written == 0 || d_burst.end != old_burst_end)
        publish_stats();
    // The scheduler notices that the readers have ended only once the buffer is full.
    if (written == 0 && detail()->output(0)->done())
        return WORK_DONE;
    return written;
}

} // namespace gr::softphy
