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

    //! Adds `rx_time` and `rx_freq` as they were at `offset`, where they are known.
    pmt::pmt_t add_to(pmt::pmt_t meta, uint64_t offset) const;

private:
    using history = std::map<uint64_t, pmt::pmt_t>;

    double d_samp_rate;
    history d_times;
    history d_frequencies;
};

} // namespace gr::softphy

#endif
