#ifndef INCLUDED_SOFTPHY_LINK_BASE_H
#define INCLUDED_SOFTPHY_LINK_BASE_H

#include "base/block_base.h"
#include <bridge/link.h>
#include <deque>
#include <gnuradio/softphy/link.h>

namespace gr::softphy {

//! What a link block is made of, under either clock.
struct link_parts {
    rust::Box<softphy_bridge::Link> protocol;
    size_t queue_packets;
    //! How long the link stays after its last frame once an input has ended, in case the
    //! peer has more to say.
    double linger_seconds;
};

//! The ports and the queue of the link block. A subclass supplies the time.
class link_base : public link, public block_base
{
public:
    bool start() override;

protected:
    explicit link_base(link_parts parts);

    void accept_packet(const pdu& packet);
    void accept_frame(const pdu& frame, double now);
    void set_busy(bool busy) { d_protocol->set_busy(busy); }
    //! Publishes all that is due. Frames go out under `frame_meta`.
    void advance(double now, const pmt::pmt_t& frame_meta);
    //! When advance() has work again, if no message comes. May be infinity.
    double next_due() const;

    bool may_end(int ends) override;

private:
    void finish() override;
    void add_counters(counter_map& all) override;
    void fill_window();
    bool report_failures();
    void report(const pmt::pmt_t& packet, const pmt::pmt_t& reason);
    void abandon(std::deque<pdu>& packets);

    rust::Box<softphy_bridge::Link> d_protocol;
    std::vector<pmt::pmt_t> d_metadata_keys; //!< those that the protocol reads
    const size_t d_queue_packets;
    const double d_linger_seconds;
    std::deque<pdu> d_queue;
    std::deque<pdu> d_window; //!< taken by the protocol, and not yet settled
    double d_now = 0;
    double d_last_activity = 0;
    bool d_input_ended = false;
    //! The input has ended and packets are failing, so no more enter the window for now.
    bool d_is_giving_up = false;
};

} // namespace gr::softphy

#endif
