#include "base/c_api.h"
#include "bindings.h"
#include <gnuradio/softphy/despreader.h>
#include <gnuradio/softphy/ieee802154_rx.h>
#include <gnuradio/softphy/ieee802154_tx.h>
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

    block_class<ieee802154_rx>(
        module,
        "ieee802154_rx",
        "Receives IEEE 802.15.4 frames, damaged or not, with a hint for each symbol.")
        .def(py::init(&ieee802154_rx::make),
             "samp_rate"_a = 4e6,
             "synchronizer"_a = "coherent",
             "despreading"_a = "soft",
             "hints"_a = "calibrated",
             "llrs"_a = false,
             "chips"_a = false,
             "postamble"_a = true,
             "cancellation"_a = true,
             "tone_suppression"_a = true,
             "center_freq"_a = 0.0);

    block_class<ieee802154_tx>(
        module,
        "ieee802154_tx",
        "Makes an IEEE 802.15.4 burst of each PSDU, which already ends in its FCS.")
        .def(py::init(&ieee802154_tx::make),
             "samp_rate"_a = 4e6,
             "postamble"_a = false,
             "postamble_form"_a = "after_fcs",
             "pad_front"_a = 0,
             "pad_tail"_a = 0,
             "pad_multiple"_a = 1);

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
