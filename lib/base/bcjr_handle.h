// What the BCJR blocks share.

#ifndef INCLUDED_SOFTPHY_BCJR_HANDLE_H
#define INCLUDED_SOFTPHY_BCJR_HANDLE_H

#include "c_api.h"
#include <rust/cxx.h>
#include <softphy/bcjr.h>

namespace gr::softphy {

inline handle<softphy_bcjr> make_bcjr(long block_bits,
                                      bool terminated,
                                      const std::string& code_rate,
                                      const std::string& algorithm)
{
    if (block_bits < 0)
        throw std::invalid_argument(
            fmt::format("block_bits: {} is negative", block_bits));
    const auto settings = options()
                              .set("block_bits", block_bits)
                              .set("terminated", terminated)
                              .set("code_rate", code_rate)
                              .set("algorithm", algorithm);
    return create(softphy_bcjr_new, softphy_bcjr_free, settings.c_str());
}

//! Decodes one block into the array that `allocate(count)` returns.
template <class Allocate>
void decode_block(softphy_bcjr* decoder,
                  rust::Slice<const float> llrs,
                  rust::Slice<const float> priors,
                  Allocate allocate)
{
    size_t count = 0;
    const auto decode = [&](float* output) {
        return softphy_bcjr_decode(decoder,
                                   llrs.data(),
                                   llrs.size(),
                                   priors.data(),
                                   priors.size(),
                                   output,
                                   count,
                                   &count);
    };
    // With no room, the call only counts.
    if (const auto status = decode(nullptr); status != SOFTPHY_ERROR_SHORT_BUFFER)
        check(status);
    check(decode(allocate(count)));
}

} // namespace gr::softphy

#endif
