#ifndef INCLUDED_SOFTPHY_SPINAL_ENCODER_H
#define INCLUDED_SOFTPHY_SPINAL_ENCODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Encodes each PDU of bits into symbols of the Spinal code.
class SOFTPHY_API spinal_encoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<spinal_encoder>;

    //! The arguments are described in docs/codes.md.
    static sptr make(double passes = 2);
};

} // namespace gr::softphy

#endif
