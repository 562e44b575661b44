// What the combiner block and Python's Combiner share.

#ifndef INCLUDED_SOFTPHY_COMBINER_OPTIONS_H
#define INCLUDED_SOFTPHY_COMBINER_OPTIONS_H

#include "base/c_api.h"
#include <bridge/combining.h>
#include <optional>

namespace gr::softphy {

inline rust::Box<softphy_bridge::Combiner> make_combiner(const std::string& phy,
                                                         std::optional<double> budget,
                                                         double timeout,
                                                         long capacity,
                                                         bool single)
{
    options given;
    given.set("timeout", timeout).set("capacity", capacity).set("single", single);
    if (budget)
        given.set("budget", *budget);
    return softphy_bridge::new_combiner(phy, given.c_str());
}

} // namespace gr::softphy

#endif
