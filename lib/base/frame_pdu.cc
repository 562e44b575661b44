#include "frame_pdu.h"
#include "c_api.h"
#include "pdu.h"
#include <softphy/descriptor.h>
#include <unordered_map>

// pmt::acons adds an entry without the search for its key that pmt::dict_add makes.

namespace gr::softphy {

namespace {

//! The library's names keep their address, which is cheaper to look up than their text.
const pmt::pmt_t& symbol_of(const char* name)
{
    thread_local std::unordered_map<const char*, pmt::pmt_t> symbols;
    auto& symbol = symbols[name];
    if (!symbol)
        symbol = pmt::intern(name);
    return symbol;
}

pmt::pmt_t value_of(const softphy_extra& extra)
{
    const void* data = extra.data;
    switch (extra.kind) {
    case SOFTPHY_TYPE_BOOL:
        return pmt::from_bool(*static_cast<const bool*>(data));
    case SOFTPHY_TYPE_INT64:
        return pmt::from_long(*static_cast<const int64_t*>(data));
    case SOFTPHY_TYPE_UINT64:
        return pmt::from_uint64(*static_cast<const uint64_t*>(data));
    case SOFTPHY_TYPE_DOUBLE:
        return pmt::from_double(*static_cast<const double*>(data));
    case SOFTPHY_TYPE_BYTES:
        return pmt::init_u8vector(extra.count, static_cast<const uint8_t*>(data));
    case SOFTPHY_TYPE_FLOATS:
        return pmt::init_f32vector(extra.count, static_cast<const float*>(data));
    case SOFTPHY_TYPE_SAMPLES:
        return pmt::init_c32vector(extra.count, gr_samples(data));
    }
    return pmt::PMT_NIL;
}

} // namespace

pmt::pmt_t phy_symbol(const std::string& radio)
{
    const char* phy = nullptr;
    check(softphy_radio_phy(radio.c_str(), &phy));
    return pmt::intern(phy);
}

pmt::pmt_t describe(const softphy_frame& frame, pmt::pmt_t meta)
{
    const auto add = [&meta](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        meta = pmt::acons(key, value, meta);
    };
    for (size_t i = 0; i < frame.extra_count; i++)
        add(symbol_of(frame.extras[i].name), value_of(frame.extras[i]));
    add(SYMBOL("frequency offset"), pmt::from_double(frame.frequency_offset_hz));
    add(SYMBOL("rssi"), pmt::from_double(frame.rssi_dbfs));
    add(SYMBOL("snr"), pmt::from_double(frame.snr_db));
    add(SYMBOL("sync"), symbol_of(frame.sync));
    add(SYMBOL("duration_samples"), pmt::from_uint64(frame.duration_samples));
    add(SYMBOL("offset"), pmt::from_uint64(frame.offset));
    add(SYMBOL("phy"), symbol_of(frame.phy));
    return meta;
}

pmt::pmt_t frames_pdu(const softphy_frame& frame, pmt::pmt_t meta)
{
    if (frame.llrs)
        meta = pmt::acons(
            SYMBOL("llrs"), pmt::init_f32vector(frame.llr_count, frame.llrs), meta);
    meta = pmt::acons(
        SYMBOL("hints"), pmt::init_u8vector(frame.hint_count, frame.hints), meta);
    meta = pmt::acons(SYMBOL("hint_bits"), pmt::from_long(frame.hint_bits), meta);
    meta = pmt::acons(SYMBOL("fcs_ok"), pmt::from_bool(frame.fcs_ok), meta);
    return pmt::cons(meta, pmt::init_u8vector(frame.psdu_bytes, frame.psdu));
}

pmt::pmt_t ok_pdu(const softphy_frame& frame, const pmt::pmt_t& description)
{
    const size_t dropped = ok_drops_fcs(frame.phy) ? frame.fcs_bytes : 0;
    return pmt::cons(description,
                     pmt::init_u8vector(frame.psdu_bytes - dropped, frame.psdu));
}

} // namespace gr::softphy
