#ifndef INCLUDED_SOFTPHY_CONSTELLATION_HINTS_H
#define INCLUDED_SOFTPHY_CONSTELLATION_HINTS_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Turns a stream of symbols into the indices of the nearest points, and hints.
class SOFTPHY_API constellation_hints : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<constellation_hints>;

    //! The arguments are described in docs/constellations.md.
    static sptr make(const std::vector<gr_complex>& points, float amplitude = 0);
};

} // namespace gr::softphy

#endif
