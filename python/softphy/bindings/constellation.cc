// A gr-digital constellation is read through Python, which spares linking to gr-digital.

#include "bindings.h"
#include <gnuradio/softphy/constellation_frames.h>
#include <gnuradio/softphy/constellation_hints.h>

using namespace gr::softphy;

namespace {

std::vector<gr_complex> points_of(py::object constellation)
{
    if (py::hasattr(constellation, "points")) {
        if (constellation.attr("dimensionality")().cast<int>() != 1)
            throw py::value_error("constellation: its dimensionality is not 1");
        constellation = constellation.attr("points")();
    }
    const auto points = array_of<gr_complex>::ensure(constellation);
    if (!points || points.ndim() != 1)
        throw py::type_error(
            "constellation is neither gr-digital's nor a list of points");
    return { points.data(), points.data() + points.size() };
}

std::vector<uint8_t> code_of(const py::object& constellation)
{
    if (!py::hasattr(constellation, "points") ||
        !constellation.attr("apply_pre_diff_code")().cast<bool>())
        return {};
    return constellation.attr("pre_diff_code")().cast<std::vector<uint8_t>>();
}

constellation_hints::sptr make_hints(const py::object& constellation, float amplitude)
{
    return constellation_hints::make(points_of(constellation), amplitude);
}

constellation_frames::sptr make_frames(const py::object& constellation,
                                       float amplitude,
                                       bool differential,
                                       bool msb_first,
                                       const std::string& phy)
{
    const auto points = points_of(constellation);
    return constellation_frames::make(
        points, amplitude, differential, msb_first, phy, code_of(constellation));
}

} // namespace

void bind_constellation(py::module_& module)
{
    block_class<constellation_hints>(
        module,
        "constellation_hints",
        "Turns a stream of symbols into the indices of the nearest points, and hints.")
        .def(py::init(&make_hints), "constellation"_a, "amplitude"_a = 0.0);

    block_class<constellation_frames>(
        module,
        "constellation_frames",
        "Turns each PDU of symbols into a frame with hints, as a receiver gives it.")
        .def(py::init(&make_frames),
             "constellation"_a,
             "amplitude"_a = 0.0,
             "differential"_a = false,
             "msb_first"_a = true,
             "phy"_a = "dqpsk");
}
