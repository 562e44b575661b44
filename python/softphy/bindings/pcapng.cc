#include "bindings.h"
#include <gnuradio/softphy/pcapng_sink.h>

using namespace gr::softphy;

void bind_pcapng(py::module_& module)
{
    block_class<pcapng_sink>(
        module,
        "pcapng_sink",
        "Writes frames and their hints as pcapng, to a file or to a named pipe.")
        .def(py::init(&pcapng_sink::make),
             "filename"_a = "frames.pcapng",
             "phy"_a = "802154",
             "center_freq"_a = 0.0,
             "start_time"_a = py::none(),
             "bandwidth"_a = 20e6,
             "full_scale_dbm"_a = 0.0,
             "hints"_a = true,
             "connections"_a = 1);
}
