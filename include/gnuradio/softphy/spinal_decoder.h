#ifndef INCLUDED_SOFTPHY_SPINAL_DECODER_H
#define INCLUDED_SOFTPHY_SPINAL_DECODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Decodes each PDU of symbols of the Spinal code, with its priors.
class SOFTPHY_API spinal_decoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<spinal_decoder>;

    //! The arguments are described in docs/codes.md.
    static sptr make(long message_bits = 256, float noise_power = 0.1f, long beam = 256);
};

} // namespace gr::softphy

#endif
