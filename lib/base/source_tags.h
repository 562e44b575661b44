#ifndef INCLUDED_SOFTPHY_SOURCE_TAGS_H
#define INCLUDED_SOFTPHY_SOURCE_TAGS_H

#include <gnuradio/tags.h>
#include <map>

namespace gr::softphy {

/*!
 * The recent `rx_time` and `rx_freq` tags of a hardware source.
 *
 * A source tags anew after each overflow, so a frame is dated from the last tag before
 * its start, and not from the last one seen.
 */
class source_tags
{
public:
    explicit source_tags(double samp_rate) : d_samp_rate(samp_rate) {}

    //! Takes a tag of any kind, which lies on the receiver's sample `offset`.
    void note(uint64_t offset, const gr::tag_t& tag);

    //! Adds `rx_time`, `stream_time` and `rx_freq` as they were at `offset`, where they
    //! are known.
    pmt::pmt_t add_to(pmt::pmt_t meta, uint64_t offset) const;

private:
    struct clock_reading {
        pmt::pmt_t time;
        //! Since the receiver's first sample, with the samples that were lost.
        double stream_seconds;
    };

    double stream_seconds(uint64_t offset, const pmt::pmt_t& time) const;

    double d_samp_rate;
    std::map<uint64_t, clock_reading> d_times;
    std::map<uint64_t, pmt::pmt_t> d_frequencies;
};

} // namespace gr::softphy

#endif
