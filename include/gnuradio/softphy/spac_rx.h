#ifndef INCLUDED_SOFTPHY_SPAC_RX_H
#define INCLUDED_SOFTPHY_SPAC_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Finds SPaC frames in the bits of any demodulator, and combines the damaged ones.
class SOFTPHY_API spac_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<spac_rx>;

    //! The arguments are described in docs/spac.md.
    static sptr make(const std::string& code = "hamming",
                     long crc_bits = 16,
                     double bit_rate = 19200,
                     long max_errors = 2,
                     long n_max = 6,
                     long copies = 2,
                     double timeout = 1.0,
                     long hop_offset = 0,
                     long hop_bytes = 0);
};

} // namespace gr::softphy

#endif
