#ifndef INCLUDED_SOFTPHY_CONSTELLATION_FRAMES_H
#define INCLUDED_SOFTPHY_CONSTELLATION_FRAMES_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Turns each PDU of symbols into a frame with hints, as a receiver gives it.
class SOFTPHY_API constellation_frames : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<constellation_frames>;

    //! The arguments are described in docs/constellations.md.
    static sptr make(const std::vector<gr_complex>& points,
                     float amplitude = 0,
                     bool differential = false,
                     bool msb_first = true,
                     const std::string& phy = "dqpsk",
                     const std::vector<uint8_t>& pre_diff_code = {});
};

} // namespace gr::softphy

#endif
