#include "bindings.h"
#include <gnuradio/softphy/ieee80211_rx.h>
#include <gnuradio/softphy/ieee80211_tx.h>
#include <gnuradio/softphy/lead_tx.h>

using namespace gr::softphy;

namespace {

template <class Tx>
void bind_transmitter(py::module_& module, const char* name, const char* documentation)
{
    block_class<Tx>(module, name, documentation)
        .def(py::init(&Tx::make),
             "samp_rate"_a = 20e6,
             "encoding"_a = 0,
             "postamble"_a = false,
             "bandwidth"_a = 20e6,
             "scrambler_seed"_a = 0,
             "pad_front"_a = 0,
             "pad_tail"_a = 0,
             "pad_multiple"_a = 1)
        .def("set_encoding",
             &Tx::set_encoding,
             "encoding"_a,
             "Changes the rate from the next burst on.");
}

} // namespace

void bind_ieee80211(py::module_& module)
{
    block_class<ieee80211_rx>(
        module,
        "ieee80211_rx",
        "Receives IEEE 802.11a/g/p frames, damaged or not, with a hint for each bit.")
        .def(py::init(&ieee80211_rx::make),
             "samp_rate"_a = 20e6,
             "bandwidth"_a = 20e6,
             "llrs"_a = false,
             "postamble"_a = true,
             "cancellation"_a = true,
             "tone_suppression"_a = true,
             "decoder"_a = "max-log",
             "list_size"_a = 16);

    bind_transmitter<ieee80211_tx>(
        module,
        "ieee80211_tx",
        "Makes an IEEE 802.11a/g/p burst of each PSDU, which already ends in its FCS.");
    bind_transmitter<lead_tx>(module,
                              "lead_tx",
                              "Makes an 802.11 burst of each PSDU, with a data frame's "
                              "headers spread over it.");
}
