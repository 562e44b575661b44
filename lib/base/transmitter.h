#ifndef INCLUDED_SOFTPHY_TRANSMITTER_H
#define INCLUDED_SOFTPHY_TRANSMITTER_H

#include "block_base.h"
#include "c_api.h"
#include "tick.h"
#include <deque>
#include <softphy/radio.h>

namespace gr::softphy {

//! Zeros around each burst, in samples. They count in `packet_len`.
struct padding {
    long front;
    long tail;
    //! The tail grows until the length is a multiple of this, for radios that send only
    //! whole buffers.
    long multiple;
};

//! A block around any softphy_transmitter, with the ports `in`, `clock` and `stats`.
class transmitter_base : public block_base
{
public:
    bool start() override;
    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) final;

protected:
    transmitter_base(const std::string& radio,
                     double samp_rate,
                     const std::string& settings,
                     padding pad);

    //! Replaces all settings from the next burst on, or throws and changes nothing.
    void reconfigure(const std::string& settings);

private:
    struct request {
        pdu frame;
        pmt::pmt_t tx_time; //!< or null
        uint64_t start;
        std::string settings; //!< for this frame alone
    };

    //! The burst being sent, placed by the numbers of output samples.
    struct burst {
        std::shared_ptr<softphy_transmitter> owner; //!< of the samples
        const gr_complex* samples = nullptr;
        uint64_t first = 0; //!< after the padding in front
        uint64_t last = 0;  //!< before the padding behind; excluded
        uint64_t end = 0;
    };

    void add_counters(counter_map& all) override;
    void enqueue(const pdu& frame);
    void follow_clock(tick now);
    uint64_t sample_at(double seconds) const;
    void begin_burst(uint64_t tag_offset);
    size_t write(gr_complex* out, size_t room);

    const std::string d_radio;
    const double d_samp_rate;
    const padding d_padding;
    std::shared_ptr<softphy_transmitter> d_transmitter;
    std::deque<request> d_queue;
    size_t d_queued_bytes = 0;
    burst d_burst;
    uint64_t d_samples = 0;
    uint64_t d_silence_until = 0;
    uint64_t d_restarted_at = 0;
    uint64_t d_lost_samples = 0;
};

//! The block `Public`, for a radio that needs no setters.
template <class Public>
struct plain_transmitter final : Public, transmitter_base {
    plain_transmitter(const char* name,
                      const std::string& radio,
                      double samp_rate,
                      const std::string& settings,
                      padding pad)
        : gr::block(name, no_stream(), one_stream<gr_complex>()),
          transmitter_base(radio, samp_rate, settings, pad)
    {
    }
};

} // namespace gr::softphy

#endif
