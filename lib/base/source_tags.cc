#include "source_tags.h"
#include "pdu.h"
#include <cmath>

namespace gr::softphy {

namespace {

// Enough for a source that tags every small buffer of the longest frame.
constexpr size_t TAGS_KEPT = 4096;

pmt::pmt_t later(const pmt::pmt_t& time, double seconds)
{
    double whole = 0;
    const double rest =
        std::modf(pmt::to_double(pmt::tuple_ref(time, 1)) + seconds, &whole);
    const uint64_t start = pmt::to_uint64(pmt::tuple_ref(time, 0));
    return pmt::make_tuple(pmt::from_uint64(start + static_cast<uint64_t>(whole)),
                           pmt::from_double(rest));
}

} // namespace

void source_tags::note(uint64_t offset, const gr::tag_t& tag)
{
    const auto keep = [&](history& kept) {
        kept[offset] = tag.value;
        if (kept.size() > TAGS_KEPT)
            kept.erase(kept.begin());
    };
    if (pmt::eq(tag.key, SYMBOL("rx_time")) && is_uhd_time(tag.value))
        keep(d_times);
    else if (pmt::eq(tag.key, SYMBOL("rx_freq")) && pmt::is_real(tag.value))
        keep(d_frequencies);
}

pmt::pmt_t source_tags::add_to(pmt::pmt_t meta, uint64_t offset) const
{
    if (const auto next = d_times.upper_bound(offset); next != d_times.begin()) {
        const auto& [tagged, time] = *std::prev(next);
        const double elapsed = (offset - tagged) / d_samp_rate;
        meta = pmt::acons(SYMBOL("rx_time"), later(time, elapsed), meta);
    }
    if (const auto next = d_frequencies.upper_bound(offset);
        next != d_frequencies.begin())
        meta = pmt::acons(SYMBOL("rx_freq"), std::prev(next)->second, meta);
    return meta;
}

} // namespace gr::softphy
