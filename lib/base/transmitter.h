#ifndef INCLUDED_SOFTPHY_TRANSMITTER_H
#define INCLUDED_SOFTPHY_TRANSMITTER_H

#include "block_base.h"
#include "c_api.h"
#include <deque>
#include <gnuradio/softphy/padding.h>
#include <softphy/radio.h>

namespace gr::softphy {

//! A block around any softphy_transmitter, with the ports `in`, `clock` and `stats`.
class transmitter_base : public block_base
{
public:
    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) final;

protected:
    transmitter_base(handle<softphy_transmitter> transmitter,
                     double samp_rate,
                     padding pad);

private:
    struct request {
        pdu frame;
        uint64_t start;
    };

    //! The burst being sent, placed by the numbers of output samples.
    struct burst {
        const gr_complex* samples = nullptr;
        uint64_t first = 0; //!< after the padding in front
        uint64_t last = 0;  //!< before the padding behind; excluded
        uint64_t end = 0;
    };

    void add_counters(counter_map& all) override;
    void enqueue(const pdu& frame);
    void follow_clock(const pmt::pmt_t& tick);
    uint64_t sample_at(double seconds) const;
    void begin_burst(uint64_t tag_offset);
    size_t write(gr_complex* out, size_t room);

    const handle<softphy_transmitter> d_transmitter;
    const double d_samp_rate;
    const padding d_padding;
    std::deque<request> d_queue;
    size_t d_queued_bytes = 0;
    burst d_burst;
    uint64_t d_samples = 0;
    uint64_t d_silence_until = 0;
};

//! The block `Public`, around the transmitter that `make(samp_rate, settings, &made)`
//! makes.
template <class Public, class Make>
std::shared_ptr<Public> make_transmitter(
    const char* name, Make make, double samp_rate, const options& settings, padding pad)
{
    struct impl final : Public, transmitter_base {
        impl(const char* name, handle<softphy_transmitter> made, double rate, padding pad)
            : gr::block(name, no_stream(), one_stream<gr_complex>()),
              transmitter_base(std::move(made), rate, pad)
        {
        }
    };
    auto made = create(make, softphy_transmitter_free, samp_rate, settings.c_str());
    return gnuradio::make_block_sptr<impl>(name, std::move(made), samp_rate, pad);
}

} // namespace gr::softphy

#endif
