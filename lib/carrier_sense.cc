#include "base/block_base.h"
#include "base/c_api.h"
#include <algorithm>
#include <gnuradio/softphy/carrier_sense.h>
#include <softphy/carrier.h>
#include <utility>

namespace gr::softphy {

namespace {

class carrier_sense_impl final : public carrier_sense, public block_base
{
public:
    carrier_sense_impl(double samp_rate, const options& settings)
        : gr::block("carrier_sense",
                    one_stream<gr_complex>(),
                    io_signature::make(0, 1, sizeof(gr_complex))),
          d_sense(create(softphy_carrier_sense_new,
                         softphy_carrier_sense_free,
                         samp_rate,
                         settings.c_str())),
          d_samp_rate(samp_rate)
    {
        message_port_register_out(SYMBOL("carrier"));
        d_counters = { { "samples", 0 }, { "busy_samples", 0 }, { "busy_periods", 0 } };
    }

    // Changes are published before their samples go on. So a link on the clock of a
    // receiver behind this block knows of all that happened up to each tick.
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        lock guard(d_mutex);
        const int count = std::min(noutput_items, available[0]);
        const uint64_t end = d_counters["samples"] + count;
        const softphy_carrier_change* changes = nullptr;
        size_t change_count = 0;
        check(softphy_carrier_sense_push(
            d_sense.get(), c_samples(inputs[0]), count, &changes, &change_count));
        for (size_t i = 0; i < change_count; i++)
            publish(changes[i]);
        count_up_to(end);
        if (change_count > 0)
            publish_stats();
        if (!outputs.empty())
            std::copy_n(
                gr_samples(inputs[0]), count, static_cast<gr_complex*>(outputs[0]));
        consume_each(count);
        return count;
    }

private:
    void count_up_to(uint64_t sample)
    {
        const uint64_t before = std::exchange(d_counters["samples"], sample);
        d_counters["busy_samples"] += d_busy ? sample - before : 0;
    }

    void publish(const softphy_carrier_change& change)
    {
        count_up_to(change.offset);
        d_busy = change.busy;
        d_counters["busy_periods"] += change.busy;
        auto news = pmt::acons(SYMBOL("busy"), pmt::from_bool(change.busy), pmt::PMT_NIL);
        news = pmt::acons(SYMBOL("offset"), pmt::from_uint64(change.offset), news);
        news = pmt::acons(SYMBOL("rssi"), pmt::from_double(change.power_dbfs), news);
        const auto time = pmt::from_double(change.offset / d_samp_rate);
        message_port_pub(SYMBOL("carrier"), pmt::acons(SYMBOL("time"), time, news));
    }

    const handle<softphy_carrier_sense> d_sense;
    const double d_samp_rate;
    bool d_busy = false;
};

} // namespace

carrier_sense::sptr carrier_sense::make(const std::string& phy,
                                        double samp_rate,
                                        const std::string& sensing,
                                        std::optional<double> threshold_dbfs,
                                        double margin_db,
                                        std::optional<double> window_seconds)
{
    options settings;
    settings.set("phy", phy).set("sensing", sensing).set("margin_db", margin_db);
    if (threshold_dbfs)
        settings.set("threshold_dbfs", *threshold_dbfs);
    if (window_seconds)
        settings.set("window_seconds", *window_seconds);
    return gnuradio::make_block_sptr<carrier_sense_impl>(samp_rate, settings);
}

} // namespace gr::softphy
