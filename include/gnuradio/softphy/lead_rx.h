#ifndef INCLUDED_SOFTPHY_LEAD_RX_H
#define INCLUDED_SOFTPHY_LEAD_RX_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Receives 802.11 frames, and decodes them with the header bits that it predicts.
class SOFTPHY_API lead_rx : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<lead_rx>;

    //! The arguments are described in docs/options.md.
    static sptr make(double samp_rate = 20e6,
                     double bandwidth = 20e6,
                     double misprediction = 0.005,
                     const std::string& rule = "pooled",
                     const std::string& keys = "",
                     bool standard_frames = true,
                     long max_links = 256,
                     bool llrs = false,
                     bool postamble = true,
                     bool cancellation = true,
                     bool tone_suppression = true,
                     const std::string& decoder = "max-log",
                     long list_size = 16);

    //! Takes every option, also those that make() lacks, as text such as "llrs=true".
    static sptr make_with(double samp_rate, const std::string& options);
};

} // namespace gr::softphy

#endif
