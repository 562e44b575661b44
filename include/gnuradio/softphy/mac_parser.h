#ifndef INCLUDED_SOFTPHY_MAC_PARSER_H
#define INCLUDED_SOFTPHY_MAC_PARSER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Adds the fields of a frame's MAC header to its metadata, and unwraps payloads.
class SOFTPHY_API mac_parser : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<mac_parser>;

    //! The arguments are described in docs/switching.md.
    static sptr make(const std::string& phy = "802154",
                     const std::string& address = "",
                     bool ethernet = false);
};

} // namespace gr::softphy

#endif
