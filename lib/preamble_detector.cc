#include "base/block_base.h"
#include "base/c_api.h"
#include <algorithm>
#include <gnuradio/softphy/preamble_detector.h>
#include <softphy/preamble.h>

namespace gr::softphy {

namespace {

class preamble_detector_impl final : public preamble_detector, public block_base
{
public:
    preamble_detector_impl(const std::vector<uint64_t>& preambles,
                           size_t preamble_bytes,
                           size_t max_errors)
        : gr::block("preamble_detector", one_stream<uint8_t>(), one_stream<uint8_t>()),
          d_detector(create(softphy_preamble_detector_new,
                            softphy_preamble_detector_free,
                            preambles.data(),
                            preambles.size(),
                            preamble_bytes,
                            max_errors))
    {
        d_counters["bits"] = d_counters["preambles"] = d_counters["damaged_preambles"] =
            0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        lock guard(d_mutex);
        const int count = std::min(noutput_items, available[0]);
        const auto* bits = static_cast<const uint8_t*>(inputs[0]);
        const softphy_preamble* found = nullptr;
        size_t found_count = 0;
        check(softphy_preamble_detector_push(
            d_detector.get(), bits, count, &found, &found_count));
        std::for_each(found, found + found_count, [this](const auto& one) { tag(one); });
        std::copy_n(bits, count, static_cast<uint8_t*>(outputs[0]));
        d_counters["bits"] += count;
        if (found_count > 0)
            publish_stats();
        consume_each(count);
        return count;
    }

private:
    void tag(const softphy_preamble& found)
    {
        // A flowgraph that is started again counts its items from 0; the detector does
        // not.
        const uint64_t offset = nitems_written(0) + (found.end - d_counters["bits"]);
        add_item_tag(0, offset, SYMBOL("preamble"), pmt::from_long(found.index));
        add_item_tag(0, offset, SYMBOL("preamble_errors"), pmt::from_long(found.errors));
        d_counters["preambles"]++;
        d_counters["damaged_preambles"] += found.errors > 0;
    }

    const handle<softphy_preamble_detector> d_detector;
};

} // namespace

preamble_detector::sptr preamble_detector::make(const std::vector<uint64_t>& preambles,
                                                long preamble_bytes,
                                                long max_errors)
{
    if (preamble_bytes < 0 || max_errors < 0)
        throw std::invalid_argument("preamble_bytes and max_errors cannot be negative");
    return gnuradio::make_block_sptr<preamble_detector_impl>(
        preambles, preamble_bytes, max_errors);
}

} // namespace gr::softphy
