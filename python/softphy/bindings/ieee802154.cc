#include "bindings.h"
#include <gnuradio/softphy/despreader.h>
#include <gnuradio/softphy/mcm_synchronizer.h>

using namespace gr::softphy;

void bind_ieee802154(py::module_& module)
{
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
