#include "base/frame_pdu.h"
#include "base/stream_base.h"
#include "base/vector_pdu.h"
#include <bridge/constellation.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/softphy/constellation_frames.h>
#include <gnuradio/softphy/constellation_hints.h>

namespace gr::softphy {

namespace {

rust::Slice<const float> interleaved(const void* symbols, size_t count)
{
    if (count == 0)
        return {};
    return { static_cast<const float*>(symbols), 2 * count };
}

class constellation_hints_impl final : public constellation_hints, public stream_base
{
public:
    explicit constellation_hints_impl(rust::Box<softphy_bridge::SymbolSlicer> slicer)
        : gr::block("constellation_hints",
                    one_stream<gr_complex>(),
                    io_signature::make(1, 2, 1)),
          d_slicer(std::move(slicer))
    {
    }

private:
    void push(const gr_vector_const_void_star& inputs, size_t count) override
    {
        pass_tags_on(count);
        d_undecided += count;
        emit(d_slicer->push(interleaved(inputs[0], count)));
    }

    void finish() override { emit(d_slicer->finish()); }

    //! Outputs keep the order of their inputs, however late they come.
    void pass_tags_on(size_t count)
    {
        const uint64_t first = first_new_item();
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, first, first + count);
        for (const auto& tag : tags) {
            for (int port = 0; port < detail()->noutputs(); port++)
                add_item_tag(port,
                             next_output(port) + (tag.offset - first),
                             tag.key,
                             tag.value,
                             tag.srcid);
        }
    }

    //! The number of the output for the next symbol. push() runs with no backlog.
    uint64_t next_output(int port) { return nitems_written(port) + d_undecided; }

    void emit(const softphy_bridge::Decisions& decisions)
    {
        d_undecided -= decisions.indices.size();
        emit_items(0, decisions.indices.data(), decisions.indices.size());
        emit_items(1, decisions.hints.data(), decisions.hints.size());
    }

    rust::Box<softphy_bridge::SymbolSlicer> d_slicer;
    uint64_t d_undecided = 0;
};

class constellation_frames_impl final : public constellation_frames, public block_base
{
public:
    constellation_frames_impl(rust::Box<softphy_bridge::FrameDemapper> demapper,
                              const std::string& phy)
        : gr::block("constellation_frames", no_stream(), no_stream()),
          d_demapper(std::move(demapper)),
          d_phy(phy_symbol(phy))
    {
        d_counters["frames"] = d_counters["frames_ok"] = 0;
        message_port_register_out(SYMBOL("frames"));
        on_message(SYMBOL("in"), [this](const pmt::pmt_t& message) { demap(message); });
    }

private:
    void demap(const pmt::pmt_t& message)
    {
        expect_pdu(message, pmt::is_c32vector, "a c32vector");
        const auto frame = d_demapper->demap(floats_of(pmt::cdr(message)));
        auto meta = pmt::dict_add(pmt::car(message), SYMBOL("phy"), d_phy);
        meta = pmt::dict_add(meta, SYMBOL("fcs_ok"), pmt::from_bool(frame.fcs_ok));
        meta = pmt::dict_add(meta, SYMBOL("hint_bits"), pmt::from_long(frame.hint_bits));
        meta = pmt::dict_add(meta, SYMBOL("hints"), u8vector(frame.hints));
        d_counters["frames"]++;
        d_counters["frames_ok"] += frame.fcs_ok;
        message_port_pub(SYMBOL("frames"), pmt::cons(meta, u8vector(frame.psdu)));
    }

    const rust::Box<softphy_bridge::FrameDemapper> d_demapper;
    const pmt::pmt_t d_phy;
};

} // namespace

constellation_hints::sptr constellation_hints::make(const std::vector<gr_complex>& points,
                                                    float amplitude)
{
    return gnuradio::make_block_sptr<constellation_hints_impl>(
        softphy_bridge::new_slicer(interleaved(points.data(), points.size()), amplitude));
}

constellation_frames::sptr
constellation_frames::make(const std::vector<gr_complex>& points,
                           float amplitude,
                           bool differential,
                           bool msb_first,
                           const std::string& phy,
                           const std::vector<uint8_t>& pre_diff_code)
{
    auto demapper =
        softphy_bridge::new_demapper(interleaved(points.data(), points.size()),
                                     amplitude,
                                     { pre_diff_code.data(), pre_diff_code.size() },
                                     differential,
                                     msb_first,
                                     phy);
    return gnuradio::make_block_sptr<constellation_frames_impl>(std::move(demapper), phy);
}

} // namespace gr::softphy
