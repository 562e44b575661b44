#include "bindings.h"
#include <gnuradio/softphy/traffic_source.h>

using namespace gr::softphy;

namespace {

std::string path_text(const py::object& path)
{
    return py::module_::import("os").attr("fsdecode")(path).cast<std::string>();
}

} // namespace

void bind_lead(py::module_& module)
{
    block_class<traffic_source>(module,
                                "traffic_source",
                                "Publishes the data frames of a capture as 802.11 PSDUs.")
        .def(py::init([](const py::object& path, long packets) {
                 return traffic_source::make(path_text(path), packets);
             }),
             "path"_a = "",
             "packets"_a = 2000);
}
