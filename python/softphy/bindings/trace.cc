#include "bindings.h"
#include <gnuradio/softphy/trace_sink.h>

using namespace gr::softphy;

void bind_trace(py::module_& module)
{
    block_class<trace_sink>(
        module, "trace_sink", "Records frames with their hints, and with what was sent.")
        .def(py::init(&trace_sink::make),
             "filename"_a = "frames.trace",
             "phy"_a = "802154",
             "truth"_a = false,
             "sender"_a = "",
             "receiver"_a = "");
}
