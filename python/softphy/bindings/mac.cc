#include "bindings.h"
#include <gnuradio/softphy/mac_framer.h>
#include <gnuradio/softphy/mac_parser.h>

using namespace gr::softphy;

namespace {

//! An address may be given as text or as a number.
std::string text(const py::object& address) { return py::str(address); }

mac_framer::sptr make_framer(const std::string& phy,
                             const py::object& source,
                             const py::object& destination,
                             const py::object& network,
                             bool ethernet)
{
    return mac_framer::make(
        phy, text(source), text(destination), text(network), ethernet);
}

mac_parser::sptr
make_parser(const std::string& phy, const py::object& address, bool ethernet)
{
    return mac_parser::make(phy, text(address), ethernet);
}

} // namespace

void bind_mac(py::module_& module)
{
    block_class<mac_framer>(
        module, "mac_framer", "Puts each payload into a data frame with its FCS.")
        .def(py::init(&make_framer),
             "phy"_a = "802154",
             "source"_a = "",
             "destination"_a = "",
             "network"_a = "",
             "ethernet"_a = false);

    block_class<mac_parser>(
        module, "mac_parser", "Reads MAC headers into metadata, and unwraps payloads.")
        .def(py::init(&make_parser),
             "phy"_a = "802154",
             "address"_a = "",
             "ethernet"_a = false);
}
