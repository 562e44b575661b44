// Soft combining and SPaC.

#include "bindings.h"
#include "combiner_options.h"
#include <gnuradio/softphy/combiner.h>
#include <gnuradio/softphy/preamble_detector.h>
#include <gnuradio/softphy/spac_rx.h>
#include <gnuradio/softphy/spac_tx.h>

namespace {

using namespace gr::softphy;

class python_combiner
{
public:
    python_combiner(const std::string& phy,
                    std::optional<double> budget,
                    double timeout,
                    long capacity,
                    bool single)
        : d_core(make_combiner(phy, budget, timeout, capacity, single))
    {
    }

    py::list push(const py::object& psdu,
                  const py::object& hints,
                  size_t hint_bits,
                  double now,
                  const std::optional<array_of<float>>& llrs,
                  std::optional<uint32_t> source)
    {
        rust::Slice<const float> llr_values;
        if (llrs)
            llr_values = { llrs->data(), static_cast<size_t>(llrs->size()) };
        const auto frames =
            d_core->push(byte_argument(psdu, "psdu"),
                         byte_argument(hints.is_none() ? py::bytes() : hints, "hints"),
                         hint_bits,
                         llr_values,
                         source ? int64_t{ *source } : -1,
                         now);
        py::list marked;
        for (const auto& frame : frames) {
            const auto one =
                py::type::of<python_combiner>().attr("Frame")(to_bytes(frame.psdu));
            one.attr("repaired") = frame.repaired;
            one.attr("copies") = frame.copies;
            marked.append(one);
        }
        return marked;
    }

    py::dict counters() const { return named(d_core->counters()); }

    double expected_wrong_repairs() const { return d_core->expected_wrong_repairs(); }

private:
    rust::Box<softphy_bridge::Combiner> d_core;
};

//! A subclass of bytes, whose instances can carry the marks of a repair.
py::object frame_class(const py::module_& module)
{
    const auto builtins = py::module_::import("builtins");
    const py::dict members(
        "__module__"_a = module.attr("__name__"),
        "__qualname__"_a = "Combiner.Frame",
        "__doc__"_a = "A PSDU as bytes, with the attributes `repaired` and `copies`.");
    return builtins.attr("type")(
        "Frame", py::make_tuple(builtins.attr("bytes")), members);
}

void bind_combiner(py::module_& module)
{
    py::class_<python_combiner>(
        module,
        "Combiner",
        "Makes whole frames of damaged copies; see docs/combining.md.")
        .def(py::init<const std::string&, std::optional<double>, double, long, bool>(),
             "phy"_a = "802154",
             "budget"_a = py::none(),
             "timeout"_a = 1.0,
             "capacity"_a = 256,
             "single"_a = true)
        .def(
            "push",
            &python_combiner::push,
            "psdu"_a,
            "hints"_a,
            "hint_bits"_a,
            "now"_a,
            "llrs"_a = py::none(),
            "source"_a = py::none(),
            "Takes a copy heard at `now` seconds, and lists the PSDUs that it completes.")
        .def("counters", &python_combiner::counters, "The totals so far, by name.")
        .def("expected_wrong_repairs",
             &python_combiner::expected_wrong_repairs,
             "An estimate of how many repairs so far were wrong, which trusts no hint.")
        .attr("Frame") = frame_class(module);

    block_class<combiner>(
        module,
        "combiner",
        "Gives each frame once, from the copies that receivers hear of it.")
        .def(py::init(&combiner::make),
             "phy"_a = "802154",
             "inputs"_a = 1,
             "budget"_a = py::none(),
             "timeout"_a = 1.0,
             "capacity"_a = 256,
             "single"_a = true);
}

void bind_spac(py::module_& module)
{
    block_class<spac_tx>(
        module, "spac_tx", "Turns payloads into SPaC frames for any modulator of bytes.")
        .def(py::init(&spac_tx::make),
             "code"_a = "hamming",
             "crc_bits"_a = 16,
             "transmissions"_a = 1,
             "flood"_a = false,
             "training_bytes"_a = 8,
             "seed"_a = py::none());
    block_class<spac_rx>(
        module, "spac_rx", "Finds SPaC frames in bits, and combines the damaged ones.")
        .def(py::init(&spac_rx::make),
             "code"_a = "hamming",
             "crc_bits"_a = 16,
             "bit_rate"_a = 19200.0,
             "max_errors"_a = 2,
             "n_max"_a = 6,
             "copies"_a = 2,
             "timeout"_a = 1.0,
             "hop_offset"_a = 0,
             "hop_bytes"_a = 0);
    block_class<preamble_detector>(
        module,
        "preamble_detector",
        "Tags the first bit after each preamble, damaged or not.")
        .def(py::init(&preamble_detector::make),
             "preambles"_a = std::vector<uint64_t>{ 0x1acffc1d },
             "preamble_bytes"_a = 4,
             "max_errors"_a = 2);
}

} // namespace

void bind_repair(py::module_& module)
{
    bind_combiner(module);
    bind_spac(module);
}
