// PDUs whose data is not bytes.

#ifndef INCLUDED_SOFTPHY_VECTOR_PDU_H
#define INCLUDED_SOFTPHY_VECTOR_PDU_H

#include "pdu.h"
#include <stdexcept>

namespace gr::softphy {

//! Throws unless `message` is a dictionary paired with a vector that `is_wanted`.
inline void
expect_pdu(const pmt::pmt_t& message, bool (*is_wanted)(pmt::pmt_t), const char* wanted)
{
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::car(message)) ||
        !is_wanted(pmt::cdr(message)))
        throw std::invalid_argument(std::string("not a PDU of metadata and ") + wanted);
}

//! The floats of an f32vector, or of a c32vector as I, Q, I, Q and so on.
inline rust::Slice<const float> floats_of(const pmt::pmt_t& vector)
{
    if (pmt::length(vector) == 0)
        return {};
    size_t bytes = 0;
    const void* data = pmt::uniform_vector_elements(vector, bytes);
    return { static_cast<const float*>(data), bytes / sizeof(float) };
}

//! The `priors` in the dictionary `meta`, which owns them; empty if it has none.
inline rust::Slice<const float> priors_in(const pmt::pmt_t& meta)
{
    const auto priors = pmt::dict_ref(meta, SYMBOL("priors"), pmt::make_f32vector(0, 0));
    if (!pmt::is_f32vector(priors))
        throw std::invalid_argument("priors is not an f32vector");
    return floats_of(priors);
}

} // namespace gr::softphy

#endif
