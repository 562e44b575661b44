#include "pdu.h"
#include <cmath>
#include <stdexcept>

namespace gr::softphy {

namespace {

std::invalid_argument wrong_type(const pmt::pmt_t& key, const std::string& wanted)
{
    return std::invalid_argument(pmt::symbol_to_string(key) + " is not " + wanted);
}

template <class T>
rust::Slice<const T> elements(const pmt::pmt_t& vector)
{
    if (!vector || pmt::length(vector) == 0)
        return {};
    size_t bytes = 0;
    const void* data = pmt::uniform_vector_elements(vector, bytes);
    return { static_cast<const T*>(data), bytes / sizeof(T) };
}

} // namespace

std::optional<double> number_in(const pmt::pmt_t& meta, const pmt::pmt_t& key)
{
    const auto value = pmt::dict_ref(meta, key, nullptr);
    if (!value)
        return std::nullopt;
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if (pmt::is_integer(value) ||
        (pmt::is_real(value) && std::isfinite(pmt::to_double(value))))
        return pmt::to_double(value);
    throw wrong_type(key, "a finite number");
}

bool is_uhd_time(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return false;
    const auto seconds = pmt::tuple_ref(value, 0), fraction = pmt::tuple_ref(value, 1);
    const bool whole = pmt::is_uint64(seconds) ||
                       (pmt::is_integer(seconds) && pmt::to_long(seconds) >= 0);
    return whole && pmt::is_real(fraction) && pmt::to_double(fraction) >= 0 &&
           pmt::to_double(fraction) <= 1;
}

pdu::pdu(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message))
        throw std::invalid_argument("not a PDU, which is a pair of metadata and bytes");
    d_meta = pmt::car(message);
    d_data = pmt::cdr(message);
    if (!pmt::is_dict(d_meta))
        throw std::invalid_argument("the PDU's metadata is not a dictionary");
    if (!pmt::is_u8vector(d_data))
        throw std::invalid_argument("the PDU's data is not a u8vector");
}

byte_view pdu::bytes() const { return elements<uint8_t>(d_data); }

pmt::pmt_t pdu::find(const pmt::pmt_t& key) const
{
    return pmt::dict_ref(d_meta, key, nullptr);
}

std::optional<double> pdu::number(const pmt::pmt_t& key) const
{
    return number_in(d_meta, key);
}

// gr-ieee802-11 gives an infinite SNR at times, which is no reason to lose the frame.
double pdu::number_or_nan(const pmt::pmt_t& key) const
{
    const auto value = find(key);
    if (value && pmt::is_real(value))
        return pmt::to_double(value);
    return number(key).value_or(NAN);
}

std::string pdu::name(const pmt::pmt_t& key) const
{
    const auto value = find(key);
    return value && pmt::is_symbol(value) ? pmt::symbol_to_string(value) : "";
}

byte_view pdu::hints() const
{
    const auto hints = find(SYMBOL("hints"));
    if (hints && !pmt::is_u8vector(hints))
        throw wrong_type(SYMBOL("hints"), "a u8vector");
    return elements<uint8_t>(hints);
}

rust::Slice<const float> pdu::llrs() const
{
    const auto llrs = find(SYMBOL("llrs"));
    if (llrs && !pmt::is_f32vector(llrs))
        throw wrong_type(SYMBOL("llrs"), "an f32vector");
    return elements<float>(llrs);
}

size_t pdu::hint_bits() const
{
    const double bits = number(SYMBOL("hint_bits")).value_or(0);
    if (bits < 0 || bits > 8 || bits != std::floor(bits))
        throw wrong_type(SYMBOL("hint_bits"), "1, 2, 4 or 8");
    return static_cast<size_t>(bits);
}

} // namespace gr::softphy
