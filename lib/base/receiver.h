#ifndef INCLUDED_SOFTPHY_RECEIVER_H
#define INCLUDED_SOFTPHY_RECEIVER_H

#include "batching.h"
#include "c_api.h"
#include "source_tags.h"
#include "stream_base.h"
#include <softphy/radio.h>

namespace gr::softphy {

//! A block around any softphy_receiver, with the ports `frames`, `ok`, `stats` and
//! `clock`.
class receiver_base : public stream_base
{
public:
    bool start() override;
    bool stop() override;

protected:
    receiver_base(handle<softphy_receiver> receiver, double samp_rate);

private:
    void push(const gr_vector_const_void_star& inputs, size_t count) override;
    void finish() override;
    void rest(size_t count) override;
    void add_counters(counter_map& all) override;

    void note_tags(size_t count);
    void publish_frames(size_t count);
    void publish_clock();
    uint64_t next_tick() const;

    const handle<softphy_receiver> d_receiver;
    const double d_samp_rate;
    const uint64_t d_stats_samples;
    source_tags d_source_tags;
    batching d_batching;
    std::vector<tag_t> d_new_tags;
    uint64_t d_samples = 0;
    bool d_clocked = false;
};

//! The block `Public`, around the receiver that `make(samp_rate, settings, &made)` makes.
template <class Public, class Make>
std::shared_ptr<Public>
make_receiver(const char* name, Make make, double samp_rate, const options& settings)
{
    struct impl final : Public, receiver_base {
        impl(const char* name, handle<softphy_receiver> receiver, double samp_rate)
            : gr::block(name, one_stream<gr_complex>(), no_stream()),
              receiver_base(std::move(receiver), samp_rate)
        {
        }
    };
    auto receiver = create(make, softphy_receiver_free, samp_rate, settings.c_str());
    return gnuradio::make_block_sptr<impl>(name, std::move(receiver), samp_rate);
}

} // namespace gr::softphy

#endif
