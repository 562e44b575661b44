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
    std::vector<const softphy_sample*> d_streams;
    uint64_t d_samples = 0;
    bool d_clocked = false;
};

//! The block `Public` around a receiver of `radio`, with an input for each antenna.
template <class Public>
std::shared_ptr<Public> make_receiver(const char* name,
                                      const std::string& radio,
                                      double samp_rate,
                                      const std::string& settings)
{
    struct impl final : Public, receiver_base {
        impl(const char* name,
             handle<softphy_receiver> receiver,
             int antennas,
             double samp_rate)
            : gr::block(name,
                        gr::io_signature::make(antennas, antennas, sizeof(gr_complex)),
                        no_stream()),
              receiver_base(std::move(receiver), samp_rate)
        {
        }
    };
    auto receiver = create(softphy_receiver_new,
                           softphy_receiver_free,
                           radio.c_str(),
                           samp_rate,
                           settings.c_str());
    size_t antennas = 0;
    check(softphy_receiver_antennas(receiver.get(), &antennas));
    return gnuradio::make_block_sptr<impl>(
        name, std::move(receiver), antennas, samp_rate);
}

} // namespace gr::softphy

#endif
