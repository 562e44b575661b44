#ifndef INCLUDED_SOFTPHY_CONVOLUTIONAL_ENCODER_H
#define INCLUDED_SOFTPHY_CONVOLUTIONAL_ENCODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Encodes each PDU of bits with the K=7 code.
class SOFTPHY_API convolutional_encoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<convolutional_encoder>;

    //! The arguments are described in docs/codes.md.
    static sptr make(bool terminated = false, const std::string& code_rate = "1/2");
};

} // namespace gr::softphy

#endif
