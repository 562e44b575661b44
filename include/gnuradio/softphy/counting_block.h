#ifndef INCLUDED_SOFTPHY_COUNTING_BLOCK_H
#define INCLUDED_SOFTPHY_COUNTING_BLOCK_H

#include <cstdint>
#include <gnuradio/block.h>
#include <gnuradio/softphy/api.h>
#include <map>
#include <string>

namespace gr::softphy {

//! Named totals since a block was made.
using counter_map = std::map<std::string, uint64_t>;

//! What all blocks of this module share: totals, which their `stats` port publishes too.
class SOFTPHY_API counting_block : virtual public gr::block
{
public:
    //! The totals now. Any thread may ask, at any time.
    virtual counter_map counters() = 0;
};

} // namespace gr::softphy

#endif
