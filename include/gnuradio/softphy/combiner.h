#ifndef INCLUDED_SOFTPHY_COMBINER_H
#define INCLUDED_SOFTPHY_COMBINER_H

#include <gnuradio/softphy/counting_block.h>
#include <optional>

namespace gr::softphy {

//! Gives each frame once, from the copies that any number of receivers hear of it.
class SOFTPHY_API combiner : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<combiner>;

    //! The arguments are described in docs/combining.md. No `budget` is the default of
    //! `phy`.
    static sptr make(const std::string& phy = "802154",
                     long inputs = 1,
                     std::optional<double> budget = std::nullopt,
                     double timeout = 1.0,
                     long capacity = 256,
                     bool single = true);
};

} // namespace gr::softphy

#endif
