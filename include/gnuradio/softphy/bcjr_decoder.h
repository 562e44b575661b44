#ifndef INCLUDED_SOFTPHY_BCJR_DECODER_H
#define INCLUDED_SOFTPHY_BCJR_DECODER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Decodes a stream of LLRs of the K=7 convolutional code into an LLR for each bit.
class SOFTPHY_API bcjr_decoder : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<bcjr_decoder>;

    //! The arguments are described in docs/bcjr.md.
    static sptr make(long block_bits = 0,
                     bool terminated = false,
                     const std::string& code_rate = "1/2",
                     const std::string& algorithm = "max-log");
};

} // namespace gr::softphy

#endif
