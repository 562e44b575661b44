#ifndef INCLUDED_SOFTPHY_BCJR_PDU_DECODER_H
#define INCLUDED_SOFTPHY_BCJR_PDU_DECODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Decodes each PDU of LLRs of the K=7 convolutional code, with its priors.
class SOFTPHY_API bcjr_pdu_decoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<bcjr_pdu_decoder>;

    //! The arguments are described in docs/bcjr.md.
    static sptr make(bool terminated = false,
                     const std::string& code_rate = "1/2",
                     const std::string& algorithm = "max-log");
};

} // namespace gr::softphy

#endif
