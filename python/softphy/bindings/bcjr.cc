#include "bindings.h"
#include <gnuradio/softphy/bcjr_decoder.h>
#include <gnuradio/softphy/bcjr_pdu_decoder.h>

using namespace gr::softphy;

void bind_bcjr(py::module_& module)
{
    block_class<bcjr_decoder>(
        module,
        "bcjr_decoder",
        "Decodes a stream of LLRs of the K=7 code into an LLR for each bit.")
        .def(py::init(&bcjr_decoder::make),
             "block_bits"_a = 0,
             "terminated"_a = false,
             "code_rate"_a = "1/2",
             "algorithm"_a = "max-log");

    block_class<bcjr_pdu_decoder>(
        module,
        "bcjr_pdu_decoder",
        "Decodes each PDU of LLRs of the K=7 code, with its priors.")
        .def(py::init(&bcjr_pdu_decoder::make),
             "terminated"_a = false,
             "code_rate"_a = "1/2",
             "algorithm"_a = "max-log");
}
