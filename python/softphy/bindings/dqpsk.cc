#include "bindings.h"
#include <gnuradio/softphy/dqpsk_rx.h>
#include <gnuradio/softphy/dqpsk_tx.h>

using namespace gr::softphy;

void bind_dqpsk(py::module_& module)
{
    block_class<dqpsk_rx>(
        module,
        "dqpsk_rx",
        "Receives DQPSK frames, damaged or not, with a hint for each symbol.")
        .def(py::init(&dqpsk_rx::make),
             "samp_rate"_a = 4e6,
             "samples_per_symbol"_a = 4,
             "rolloff"_a = 0.35,
             "llrs"_a = false);

    block_class<dqpsk_tx>(
        module,
        "dqpsk_tx",
        "Makes a DQPSK burst of each PSDU, which already ends in its FCS.")
        .def(py::init(&dqpsk_tx::make),
             "samp_rate"_a = 4e6,
             "samples_per_symbol"_a = 4,
             "rolloff"_a = 0.35,
             "pad_front"_a = 0,
             "pad_tail"_a = 0,
             "pad_multiple"_a = 1);
}
