#ifndef INCLUDED_SOFTPHY_SPAC_TX_H
#define INCLUDED_SOFTPHY_SPAC_TX_H

#include <gnuradio/softphy/counting_block.h>
#include <optional>

namespace gr::softphy {

//! Turns payloads into SPaC frames, plain or parity, for any modulator of bytes.
class SOFTPHY_API spac_tx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<spac_tx>;

    //! The arguments are described in docs/spac.md. No `seed` is a random one.
    static sptr make(const std::string& code = "hamming",
                     long crc_bits = 16,
                     long transmissions = 1,
                     bool flood = false,
                     long training_bytes = 8,
                     std::optional<uint64_t> seed = std::nullopt);
};

} // namespace gr::softphy

#endif
