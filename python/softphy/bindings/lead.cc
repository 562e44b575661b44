#include "bindings.h"
#include <bridge/lead.h>
#include <gnuradio/softphy/lead_rx.h>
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

//! pybind11 repeats the arguments of a constructor that it refuses, keys among them.
void hide_arguments(py::object type)
{
    const py::object plain = type.attr("__init__");
    const auto discreet = [plain](const py::args& args, const py::kwargs& kwargs) {
        try {
            plain(*args, **kwargs);
        } catch (const py::error_already_set& error) {
            if (!error.matches(PyExc_TypeError))
                throw;
            const std::string text = py::str(error.value());
            throw py::type_error(text.substr(0, text.find("\nInvoked with")));
        }
    };
    const std::string signature = py::str(plain.attr("__doc__"));
    type.attr("__init__") =
        py::cpp_function(discreet, py::is_method(type), signature.c_str());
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

    auto receiver = block_class<lead_rx>(module,
                                         "lead_rx",
                                         "Receives 802.11 frames, and decodes them with "
                                         "the header bits that it predicts.");
    receiver.def(py::init(&lead_rx::make),
                 "samp_rate"_a = 20e6,
                 "bandwidth"_a = 20e6,
                 "misprediction"_a = 0.005,
                 "rule"_a = "pooled",
                 "keys"_a = "",
                 "standard_frames"_a = true,
                 "max_links"_a = 256,
                 "llrs"_a = false,
                 "postamble"_a = true,
                 "cancellation"_a = true,
                 "tone_suppression"_a = true,
                 "decoder"_a = "max-log",
                 "list_size"_a = 16);
    hide_arguments(receiver);
    // Files are bound in the order of their names, so ieee80211.cc has made this class.
    hide_arguments(module.attr("lead_tx"));
}
