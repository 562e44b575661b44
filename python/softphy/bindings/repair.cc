// Soft combining and SPaC.

#include "bindings.h"
#include <gnuradio/softphy/combiner.h>
#include <gnuradio/softphy/preamble_detector.h>
#include <gnuradio/softphy/spac_rx.h>
#include <gnuradio/softphy/spac_tx.h>

namespace {

using namespace gr::softphy;

void bind_combiner(py::module_& module)
{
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
