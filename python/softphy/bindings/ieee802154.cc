#include "base/c_api.h"
#include "bindings.h"
#include <gnuradio/softphy/despreader.h>
#include <gnuradio/softphy/mcm_synchronizer.h>
#include <softphy/ieee802154.h>

using namespace gr::softphy;

namespace {

py::bytes embed_postamble(const py::object& psdu)
{
    constexpr size_t MAX_PSDU_BYTES = 127;
    const byte_argument argument(psdu, "psdu");
    const rust::Slice<const uint8_t> inner = argument;
    std::vector<uint8_t> outer(MAX_PSDU_BYTES);
    size_t size = 0;
    check(softphy_ieee802154_embed_postamble(
        inner.data(), inner.size(), outer.data(), outer.size(), &size));
    outer.resize(size);
    return to_bytes(outer);
}

} // namespace

void bind_ieee802154(py::module_& module)
{
    module.def("embed_postamble",
               embed_postamble,
               "psdu"_a,
               "The 802.15.4 PSDU, 14 bytes longer, that has `psdu` and a postamble as "
               "its payload.");

    block_class<mcm_synchronizer>(
        module, "mcm_synchronizer", "Makes one soft value for each IEEE 802.15.4 chip.")
        .def(py::init(&mcm_synchronizer::make), "samp_rate"_a = 4e6);

    block_class<despreader>(
        module, "despreader", "Makes a symbol and a hint of every 32 soft chips.")
        .def(py::init(&despreader::make),
             "code"_a = "msk",
             "despreading"_a = "soft",
             "hints"_a = "calibrated",
             "align"_a = true);
}
