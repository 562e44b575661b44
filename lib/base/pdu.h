// Reading and making PDUs. Whatever is malformed throws, with the cause.

#ifndef INCLUDED_SOFTPHY_PDU_H
#define INCLUDED_SOFTPHY_PDU_H

#include <optional>
#include <pmt/pmt.h>
#include <rust/cxx.h>

//! A PMT symbol, looked up once.
#define SYMBOL(name)                                        \
    ([]() -> const pmt::pmt_t& {                            \
        static const pmt::pmt_t symbol = pmt::intern(name); \
        return symbol;                                      \
    }())

namespace gr::softphy {

using byte_view = rust::Slice<const uint8_t>;

//! The number under `key` in the dictionary `meta`, if there is one. It must be finite.
std::optional<double> number_in(const pmt::pmt_t& meta, const pmt::pmt_t& key);

//! Whether `value` is a tuple of whole seconds and a fraction, as in UHD's tags.
bool is_uhd_time(const pmt::pmt_t& value);

//! A message that is known to be a pair of a dictionary and a u8vector.
class pdu
{
public:
    explicit pdu(const pmt::pmt_t& message);

    const pmt::pmt_t& meta() const { return d_meta; }
    byte_view bytes() const;
    //! For a queue whose limit counts bytes: hints and LLRs take up to 40 times as many.
    pdu without_meta() const { return pdu(pmt::cons(pmt::make_dict(), d_data)); }

    //! The metadata under `key`, or null.
    pmt::pmt_t find(const pmt::pmt_t& key) const;
    std::optional<double> number(const pmt::pmt_t& key) const;
    //! NaN where the metadata has none. A real number need not be finite.
    double number_or_nan(const pmt::pmt_t& key) const;
    //! Empty where the metadata has no symbol.
    std::string name(const pmt::pmt_t& key) const;

    //! Empty where the metadata has none. The Rust side checks that they fit the bytes.
    byte_view hints() const;
    rust::Slice<const float> llrs() const;
    //! 0 where the metadata has none.
    size_t hint_bits() const;

private:
    pmt::pmt_t d_meta;
    pmt::pmt_t d_data;
};

//! A u8vector of any contiguous container.
template <class Bytes>
pmt::pmt_t u8vector(const Bytes& bytes)
{
    return pmt::init_u8vector(bytes.size(), bytes.data());
}

} // namespace gr::softphy

#endif
