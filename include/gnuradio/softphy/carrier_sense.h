#ifndef INCLUDED_SOFTPHY_CARRIER_SENSE_H
#define INCLUDED_SOFTPHY_CARRIER_SENSE_H

#include <gnuradio/softphy/counting_block.h>
#include <optional>

namespace gr::softphy {

//! Passes samples on, and says when the channel becomes busy or free.
class SOFTPHY_API carrier_sense : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<carrier_sense>;

    //! The arguments are described in docs/carrier-sense.md.
    static sptr make(const std::string& phy = "802154",
                     double samp_rate = 4e6,
                     const std::string& sensing = "energy",
                     std::optional<double> threshold_dbfs = std::nullopt,
                     double margin_db = 3,
                     std::optional<double> window_seconds = std::nullopt);
};

} // namespace gr::softphy

#endif
