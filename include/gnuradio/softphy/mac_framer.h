#ifndef INCLUDED_SOFTPHY_MAC_FRAMER_H
#define INCLUDED_SOFTPHY_MAC_FRAMER_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Puts each payload into a data frame with its FCS, ready for a transmitter.
class SOFTPHY_API mac_framer : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<mac_framer>;

    //! The arguments are described in docs/switching.md.
    static sptr make(const std::string& phy = "802154",
                     const std::string& source = "",
                     const std::string& destination = "",
                     const std::string& network = "",
                     bool ethernet = false);
};

} // namespace gr::softphy

#endif
