#include "base/c_api.h"
#include "bindings.h"

#define AREA(name) void bind_##name(py::module_&);
#include "areas.inc"
#undef AREA

namespace {

void translate_refusal(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(thrown);
    } catch (const rust::Error& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
}

} // namespace

PYBIND11_MODULE(softphy_python, module)
{
    using gr::softphy::counting_block;

    py::module_::import("gnuradio.gr");
    py::register_exception_translator(translate_refusal);

    module.attr("__version__") = softphy_version();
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
