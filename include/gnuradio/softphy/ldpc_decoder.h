#ifndef INCLUDED_SOFTPHY_LDPC_DECODER_H
#define INCLUDED_SOFTPHY_LDPC_DECODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Decodes each PDU of LLRs of an LDPC code of 802.11n, with its priors.
class SOFTPHY_API ldpc_decoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<ldpc_decoder>;

    //! The arguments are described in docs/codes.md.
    static sptr
    make(long length = 1944, const std::string& code_rate = "1/2", long iterations = 30);
};

} // namespace gr::softphy

#endif
