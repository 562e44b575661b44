#include "base/c_api.h"
#include "bindings.h"
#include <gnuradio/softphy/carrier_sense.h>
#include <gnuradio/softphy/link.h>

namespace {

using block = gr::softphy::link;

block::sptr make_block(const std::string& scheme,
                       const std::string& phy,
                       long address,
                       long peer,
                       long queue_packets,
                       const std::string& clock,
                       double latency,
                       double linger,
                       const py::kwargs& settings)
{
    const auto text = settings_text(settings);
    return block::make(
        scheme, phy, address, peer, queue_packets, clock, latency, linger, text);
}

} // namespace

void bind_link(py::module_& module)
{
    block_class<block>(module,
                       "link",
                       "One end of a link that delivers packets exactly, once and in "
                       "order, or says that it failed.")
        .def(py::init(&make_block),
             "scheme"_a = "pparq",
             "phy"_a = "802154",
             "address"_a = 1,
             "peer"_a = 2,
             "queue_packets"_a = 4096,
             "clock"_a = "wall",
             "latency"_a = 0.0,
             "linger"_a = 0.5);

    block_class<gr::softphy::carrier_sense>(
        module, "carrier_sense", "Says when the channel becomes busy or free.")
        .def(py::init(&gr::softphy::carrier_sense::make),
             "phy"_a = "802154",
             "samp_rate"_a = 4e6,
             "sensing"_a = "energy",
             "threshold_dbfs"_a = py::none(),
             "margin_db"_a = 3.0,
             "window_seconds"_a = py::none());
}
