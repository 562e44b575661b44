#ifndef INCLUDED_SOFTPHY_LDPC_ENCODER_H
#define INCLUDED_SOFTPHY_LDPC_ENCODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Encodes each PDU of bits with an LDPC code of 802.11n.
class SOFTPHY_API ldpc_encoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ldpc_encoder>;

    //! The arguments are described in docs/codes.md.
    static sptr make(long length = 1944, const std::string& code_rate = "1/2");
};

} // namespace gr::softphy

#endif
