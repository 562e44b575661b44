#include "bindings.h"
#include <bridge/lead.h>
#include <gnuradio/softphy/traffic_source.h>

using namespace gr::softphy;

namespace {

struct pilot_extractor {
    pilot_extractor(double misprediction, const std::string& rule)
        : extractor(softphy_bridge::new_pilot_extractor(misprediction, rule))
    {
    }

    py::tuple predict() const
    {
        const auto pilots = extractor->predict();
        return py::make_tuple(to_bytes(pilots.mask), to_bytes(pilots.values));
    }

    void observe(const py::object& packet, double now)
    {
        extractor->observe(byte_argument(packet, "packet"), now);
    }

    rust::Box<softphy_bridge::PilotExtractor> extractor;
};

std::string path_text(const py::object& path)
{
    return py::module_::import("os").attr("fsdecode")(path).cast<std::string>();
}

py::list read_traffic(const py::object& path, long packets)
{
    py::list frames;
    for (const auto& frame : softphy_bridge::read_traffic(path_text(path), packets))
        frames.append(py::make_tuple(frame.time, to_bytes(frame.psdu)));
    return frames;
}

} // namespace

void bind_lead(py::module_& module)
{
    py::class_<pilot_extractor>(
        module,
        "PilotExtractor",
        "Learns which bits of one link's packets can be predicted.")
        .def(py::init<double, const std::string&>(),
             "misprediction"_a = 0.005,
             "rule"_a = "pooled")
        .def("predict",
             &pilot_extractor::predict,
             "(mask, values), 80 bytes each, for the next packet.")
        .def("observe",
             &pilot_extractor::observe,
             "packet"_a,
             "now"_a,
             "Learns from a packet that arrived whole, at `now` seconds.");

    module.def("_reshape_pilots",
               [](const py::object& psdu, const std::string& key, size_t times) {
                   softphy_bridge::reshape_pilots(
                       byte_argument(psdu, "psdu"), key, times);
               });

    module.def("read_traffic",
               read_traffic,
               "(time, PSDU) for a capture's first data frames, as 802.11 sends them.\n"
               "Without a path, the traffic is synthetic.",
               "path"_a = "",
               "packets"_a = 2000);

    block_class<traffic_source>(module,
                                "traffic_source",
                                "Publishes the data frames of a capture as 802.11 PSDUs.")
        .def(py::init([](const py::object& path, long packets) {
                 return traffic_source::make(path_text(path), packets);
             }),
             "path"_a = "",
             "packets"_a = 2000);
}
