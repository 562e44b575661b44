#include "base/block_base.h"
#include "base/c_api.h"
#include "base/frame_pdu.h"
#include <bridge/combining.h>
#include <chrono>
#include <gnuradio/softphy/combiner.h>

namespace gr::softphy {

namespace {

constexpr long MAX_INPUTS = 1024;

class combiner_impl final : public combiner, public block_base
{
public:
    combiner_impl(rust::Box<softphy_bridge::Combiner> core,
                  const std::string& phy,
                  long inputs)
        : gr::block("combiner", no_stream(), no_stream()),
          d_core(std::move(core)),
          d_phy(phy_symbol(phy)),
          d_inputs(inputs)
    {
        message_port_register_out(SYMBOL("frames"));
        message_port_register_out(SYMBOL("ok"));
        for (long input = 0; input < inputs; input++)
            listen("in" + std::to_string(input), input);
        // GRC leaves the number off a port of which there is only one.
        if (inputs == 1)
            listen("in", 0);
    }

private:
    using clock = std::chrono::steady_clock;

    void listen(const std::string& port, long input)
    {
        on_pdu(pmt::intern(port), [this, input](const pdu& copy) { take(copy, input); });
    }

    void take(const pdu& copy, long input)
    {
        if (const auto phy = copy.find(SYMBOL("phy")); phy && !pmt::eq(phy, d_phy))
            throw std::invalid_argument("the frame's phy is not " +
                                        pmt::symbol_to_string(d_phy));
        const std::chrono::duration<double> now = clock::now() - d_birth;
        for (const auto& frame : d_core->push(copy.bytes(),
                                              copy.hints(),
                                              copy.hint_bits(),
                                              copy.llrs(),
                                              input,
                                              now.count()))
            publish(frame, copy.meta());
    }

    //! `meta` is that of the copy which completed `frame`.
    void publish(const softphy_bridge::CombinedFrame& frame, pmt::pmt_t meta)
    {
        for (const auto& key :
             { SYMBOL("hints"), SYMBOL("hint_bits"), SYMBOL("llrs"), SYMBOL("fcs_ok") })
            meta = pmt::dict_delete(meta, key);
        // A frame that comes whole may have been repaired by a receiver or a combiner.
        if (frame.repaired || !pmt::dict_has_key(meta, SYMBOL("repaired")))
            meta =
                pmt::dict_add(meta, SYMBOL("repaired"), pmt::from_bool(frame.repaired));
        meta = pmt::dict_add(meta, SYMBOL("copies"), pmt::from_long(frame.copies));

        const size_t dropped =
            ok_drops_fcs(pmt::symbol_to_string(d_phy)) ? frame.fcs_bytes : 0;
        const byte_view as_peers_emit(frame.psdu.data(), frame.psdu.size() - dropped);
        message_port_pub(SYMBOL("ok"), pmt::cons(meta, u8vector(as_peers_emit)));

        meta = pmt::acons(SYMBOL("hints"), u8vector(frame.hints), meta);
        meta = pmt::acons(SYMBOL("hint_bits"), pmt::from_long(frame.hint_bits), meta);
        meta = pmt::acons(SYMBOL("fcs_ok"), pmt::PMT_T, meta);
        message_port_pub(SYMBOL("frames"), pmt::cons(meta, u8vector(frame.psdu)));
    }

    void add_counters(counter_map& counters) override
    {
        add_named(counters, d_core->counters());
    }

    bool may_end(int ends) override { return ends >= d_inputs; }

    rust::Box<softphy_bridge::Combiner> d_core;
    const pmt::pmt_t d_phy;
    const long d_inputs;
    const clock::time_point d_birth = clock::now();
};

} // namespace

combiner::sptr combiner::make(const std::string& phy,
                              long inputs,
                              std::optional<double> budget,
                              double timeout,
                              long capacity,
                              bool single)
{
    check_range("inputs", inputs, 1, MAX_INPUTS);
    options given;
    given.set("timeout", timeout).set("capacity", capacity).set("single", single);
    if (budget)
        given.set("budget", *budget);
    return gnuradio::make_block_sptr<combiner_impl>(
        softphy_bridge::new_combiner(phy, given.c_str()), phy, inputs);
}

} // namespace gr::softphy
