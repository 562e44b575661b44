#ifndef INCLUDED_SOFTPHY_PREAMBLE_DETECTOR_H
#define INCLUDED_SOFTPHY_PREAMBLE_DETECTOR_H

#include <gnuradio/softphy/counting_block.h>
#include <vector>

namespace gr::softphy {

//! Passes bits on, and tags the first one after each preamble, damaged or not.
class SOFTPHY_API preamble_detector : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<preamble_detector>;

    //! The arguments are described in docs/spac.md.
    static sptr make(const std::vector<uint64_t>& preambles = { 0x1acffc1d },
                     long preamble_bytes = 4,
                     long max_errors = 2);
};

} // namespace gr::softphy

#endif
