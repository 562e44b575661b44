#include "source_tags.h"
#include "pdu.h"
#include <cmath>

namespace gr::softphy {

namespace {

// Enough for a source that tags every small buffer of the longest frame.
constexpr size_t TAGS_KEPT = 4096;
// A clock that jumps by more than a day was set, and did not count lost samples.
constexpr double MAX_LOST_SECONDS = 86400;

pmt::pmt_t later(const pmt::pmt_t& time, double seconds)
{
    double whole = 0;
    const double rest =
        std::modf(pmt::to_double(pmt::tuple_ref(time, 1)) + seconds, &whole);
    const uint64_t start = pmt::to_uint64(pmt::tuple_ref(time, 0));
    return pmt::make_tuple(pmt::from_uint64(start + static_cast<uint64_t>(whole)),
                           pmt::from_double(rest));
}

double seconds_between(const pmt::pmt_t& from, const pmt::pmt_t& to)
{
    const auto whole = [](const auto& it) {
        return pmt::to_uint64(pmt::tuple_ref(it, 0));
    };
    const auto rest = [](const auto& it) {
        return pmt::to_double(pmt::tuple_ref(it, 1));
    };
    return static_cast<int64_t>(whole(to) - whole(from)) + (rest(to) - rest(from));
}

template <class Value>
void keep(std::map<uint64_t, Value>& history, uint64_t offset, Value value)
{
    history[offset] = std::move(value);
    if (history.size() > TAGS_KEPT)
        history.erase(history.begin());
}

} // namespace

void source_tags::note(uint64_t offset, const gr::tag_t& tag)
{
    if (pmt::eq(tag.key, SYMBOL("rx_time")) && is_uhd_time(tag.value))
        keep(d_times, offset, { tag.value, stream_seconds(offset, tag.value) });
    else if (pmt::eq(tag.key, SYMBOL("rx_freq")) && pmt::is_real(tag.value))
        keep(d_frequencies, offset, tag.value);
}

double source_tags::stream_seconds(uint64_t offset, const pmt::pmt_t& time) const
{
    const auto next = d_times.upper_bound(offset);
    if (next == d_times.begin())
        return offset / d_samp_rate;
    const auto& [tagged, last] = *std::prev(next);
    const double counted = (offset - tagged) / d_samp_rate;
    const double clocked = seconds_between(last.time, time);
    const bool was_set = clocked < 0 || clocked > counted + MAX_LOST_SECONDS;
    return last.stream_seconds + (was_set ? counted : clocked);
}

pmt::pmt_t source_tags::add_to(pmt::pmt_t meta, uint64_t offset) const
{
    if (const auto next = d_times.upper_bound(offset); next != d_times.begin()) {
        const auto& [tagged, reading] = *std::prev(next);
        const double elapsed = (offset - tagged) / d_samp_rate;
        const auto stream_time = pmt::from_double(reading.stream_seconds + elapsed);
        meta = pmt::acons(SYMBOL("stream_time"), stream_time, meta);
        meta = pmt::acons(SYMBOL("rx_time"), later(reading.time, elapsed), meta);
    }
    if (const auto next = d_frequencies.upper_bound(offset);
        next != d_frequencies.begin())
        meta = pmt::acons(SYMBOL("rx_freq"), std::prev(next)->second, meta);
    return meta;
}

} // namespace gr::softphy
