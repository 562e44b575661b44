// The two ends of micro-ACK.

#include "base/c_api.h"
#include "base/stream_base.h"
#include <bridge/microack.h>
#include <gnuradio/softphy/microack.h>

namespace gr::softphy {

namespace {

using softphy_bridge::MicroackNews;

rust::Slice<const float> floats(const void* samples, size_t count)
{
    return { static_cast<const float*>(samples), 2 * count };
}

//! The feedback and, if it is connected, a vector of forward samples for each item of it.
gr::io_signature::sptr sender_inputs()
{
    const int size = sizeof(gr_complex);
    const int per_tick = softphy_bridge::microack_samples_per_tick();
    return gr::io_signature::makev(1, 2, { size, per_tick * size });
}

//! What the two blocks share. `End` is the bridge's sender or receiver.
template <class End>
class end_base : public stream_base
{
protected:
    explicit end_base(rust::Box<End> end) : d_end(std::move(end)) {}

    virtual MicroackNews take(const gr_vector_const_void_star& inputs, size_t count)
    {
        return d_end->push(floats(inputs[0], count));
    }

    virtual void publish(const MicroackNews& news) = 0;

    rust::Box<End> d_end;

private:
    void push(const gr_vector_const_void_star& inputs, size_t count) final
    {
        const auto news = take(inputs, count);
        const auto output = d_end->output();
        emit_items(0, output.data(), output.size() / 2);
        publish(news);
        if (!news.outcomes.empty() || !news.deliveries.empty())
            publish_stats();
    }

    void finish() final { publish(d_end->finish()); }

    void add_counters(counter_map& all) final { add_named(all, d_end->counters()); }
};

class sender_impl final : public microack_sender,
                          public end_base<softphy_bridge::MicroackSender>
{
public:
    explicit sender_impl(const std::string& settings)
        : gr::block("microack_sender", sender_inputs(), one_stream<gr_complex>()),
          end_base(softphy_bridge::new_microack_sender(settings))
    {
        set_relative_rate(softphy_bridge::microack_samples_per_tick(), 1);
        message_port_register_out(SYMBOL("failed"));
        d_counters["packets_refused"] = 0;
        on_pdu(SYMBOL("app_in"), [this](const pdu& packet) { accept(packet); });
    }

    bool start() override
    {
        lock guard(d_mutex);
        d_packets_ended = false;
        return stream_base::start();
    }

    void set_encoding(long encoding) override
    {
        lock guard(d_mutex);
        d_end->set_encoding(encoding);
    }

private:
    MicroackNews take(const gr_vector_const_void_star& inputs, size_t count) override
    {
        if (inputs.size() == 1)
            return end_base::take(inputs, count);
        const size_t sensed = count * softphy_bridge::microack_samples_per_tick();
        return d_end->push_sensing(floats(inputs[0], count), floats(inputs[1], sensed));
    }

    void accept(const pdu& packet)
    {
        if (d_end->send(packet.bytes()))
            return;
        warn("packets_refused", "refused a packet: they come faster than they are sent");
        report(u8vector(packet.bytes()), "refused");
    }

    void publish(const MicroackNews& news) override
    {
        for (const auto& outcome : news.outcomes)
            if (!outcome.failure.empty())
                report(u8vector(outcome.packet), std::string(outcome.failure));
    }

    void report(const pmt::pmt_t& packet, const std::string& reason)
    {
        const auto meta = pmt::acons(SYMBOL("reason"), pmt::intern(reason), pmt::PMT_NIL);
        message_port_pub(SYMBOL("failed"), pmt::cons(meta, packet));
    }

    // A closed loop has no input that ends, so it is the packets that end it.
    bool may_end(int) override
    {
        d_packets_ended = true;
        return false;
    }

    bool is_done() override { return d_packets_ended && d_end->pending() == 0; }

    bool d_packets_ended = false;
};

class receiver_impl final : public microack_receiver,
                            public end_base<softphy_bridge::MicroackReceiver>
{
public:
    explicit receiver_impl(const std::string& settings)
        : gr::block(
              "microack_receiver", one_stream<gr_complex>(), one_stream<gr_complex>()),
          end_base(softphy_bridge::new_microack_receiver(settings))
    {
        message_port_register_out(SYMBOL("app_out"));
    }

private:
    void publish(const MicroackNews& news) override
    {
        for (const auto& delivery : news.deliveries) {
            auto meta =
                pmt::acons(SYMBOL("time"), pmt::from_double(delivery.time), pmt::PMT_NIL);
            meta = pmt::acons(SYMBOL("source"), pmt::from_long(delivery.source), meta);
            message_port_pub(SYMBOL("app_out"),
                             pmt::cons(meta, u8vector(delivery.packet)));
        }
    }
};

} // namespace

microack_sender::sptr microack_sender::make(long encoding,
                                            long address,
                                            long peer,
                                            double feedback_delay,
                                            const std::string& settings)
{
    options named;
    named.set("encoding", encoding).set("address", address).set("peer", peer);
    named.set("feedback_delay", feedback_delay);
    return gnuradio::make_block_sptr<sender_impl>(named.c_str() + settings);
}

microack_receiver::sptr microack_receiver::make(long address)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        options().set("address", address).c_str());
}

} // namespace gr::softphy
