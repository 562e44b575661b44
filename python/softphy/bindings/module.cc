#include "base/c_api.h"
#include "bindings.h"
#include <bridge/fcs.h>

#define AREA(name) void bind_##name(py::module_&);
#include "areas.inc"
#undef AREA

byte_argument::byte_argument(const py::handle& object, const char* name)
{
    // bytes() of an array of wider integers would give their memory, not their values.
    const bool is_array = py::isinstance<py::array>(object);
    const bool is_plain = !is_array || py::isinstance<py::array_t<uint8_t>>(object);
    const py::object items =
        is_plain ? py::reinterpret_borrow<py::object>(object) : object.attr("tolist")();
    const auto bytes = py::reinterpret_steal<py::bytes>(PyBytes_FromObject(items.ptr()));
    if (!bytes) {
        const auto message =
            std::string(name) + " must be bytes, or integers from 0 to 255";
        py::raise_from(PyExc_TypeError, message.c_str());
        throw py::error_already_set();
    }
    d_bytes = bytes;
}

namespace {

void translate_refusal(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(thrown);
    } catch (const rust::Error& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
}

std::string simd_path()
{
    const char* name = nullptr;
    gr::softphy::check(softphy_simd_path(&name));
    return name;
}

py::bytes with_fcs(const py::object& frame, const std::string& phy)
{
    return to_bytes(softphy_bridge::with_fcs(phy, byte_argument(frame, "frame")));
}

} // namespace

PYBIND11_MODULE(softphy_python, module)
{
    using gr::softphy::counting_block;

    py::module_::import("gnuradio.gr");
    py::register_exception_translator(translate_refusal);

    module.attr("__version__") = softphy_version();
    module.def(
        "simd_path", simd_path, "The vector path in use: portable, avx2 or avx512.");
    module.def("with_fcs",
               with_fcs,
               "frame"_a,
               "phy"_a = "802154",
               "The PSDU that is `frame` followed by its FCS.");
    py::class_<counting_block,
               gr::block,
               gr::basic_block,
               std::shared_ptr<counting_block>>(
        module, "counting_block", "The base of this module's blocks.")
        .def("counters",
             &counting_block::counters,
             py::call_guard<py::gil_scoped_release>(),
             "The block's totals since it was made, by name.");

#define AREA(name) bind_##name(module);
#include "areas.inc"
}
