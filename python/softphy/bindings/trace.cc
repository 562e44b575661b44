#include "bindings.h"
#include <bridge/trace.h>
#include <cmath>
#include <gnuradio/softphy/trace_sink.h>

using namespace gr::softphy;

namespace {

py::object real(double value)
{
    return std::isnan(value) ? py::object(py::none()) : py::float_(value);
}

py::object whole(double value)
{
    return std::isnan(value) ? py::object(py::none()) : py::int_(long(value));
}

py::object text(const rust::String& value)
{
    return value.empty() ? py::object(py::none()) : py::str(std::string(value));
}

py::object bytes(const rust::Vec<uint8_t>& value)
{
    return value.empty() ? py::object(py::none()) : to_bytes(value);
}

py::dict as_dict(const softphy_bridge::TraceRecord& record)
{
    const bool heard = !record.psdu.empty();
    return py::dict("time"_a = real(record.time_s),
                    "sender"_a = text(record.sender),
                    "receiver"_a = text(record.receiver),
                    "channel"_a = whole(record.channel),
                    "encoding"_a = whole(record.encoding),
                    "sent"_a = bytes(record.sent),
                    "psdu"_a = bytes(record.psdu),
                    "hints"_a = bytes(record.hints),
                    "fcs_ok"_a = record.fcs_ok,
                    "sync"_a = heard ? text(record.sync) : py::none(),
                    "snr"_a = real(record.snr_db),
                    "rssi"_a = real(record.rssi_dbfs),
                    py::arg("frequency offset") = real(record.frequency_offset_hz));
}

class trace_reader
{
public:
    explicit trace_reader(const py::object& filename)
        : d_reader(softphy_bridge::open_trace(byte_argument(
              py::module_::import("os").attr("fsencode")(filename), "filename")))
    {
    }

    softphy_bridge::TraceState state() const { return d_reader->state(); }

    py::dict next()
    {
        const auto records = d_reader->next();
        if (!records.empty())
            return as_dict(records[0]);
        if (!std::exchange(d_warned, true))
            for (auto& warning : state().warnings)
                if (PyErr_WarnEx(PyExc_UserWarning, warning.c_str(), 1) < 0)
                    throw py::error_already_set();
        throw py::stop_iteration();
    }

private:
    rust::Box<softphy_bridge::TraceReader> d_reader;
    bool d_warned = false;
};

} // namespace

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

    using self = const trace_reader&;
    py::class_<trace_reader>(
        module, "TraceReader", "An iterator over the frames of a trace, each a dict.")
        .def(py::init<const py::object&>(), "filename"_a)
        .def("__iter__", [](const py::object& reader) { return reader; })
        .def("__next__", &trace_reader::next)
        .def_property_readonly(
            "phy", [](self reader) { return std::string(reader.state().phy); })
        .def_property_readonly("hint_bits",
                               [](self reader) { return reader.state().hint_bits; })
        .def_property_readonly(
            "source", [](self reader) { return std::string(reader.state().source); })
        .def_property_readonly(
            "cut_short",
            [](self reader) { return reader.state().cut_short; },
            "After the last frame: whether the trace lacks its end.")
        .def_property_readonly(
            "damaged",
            [](self reader) { return reader.state().damaged; },
            "How many records have been left out as damaged, or found missing.");
}
