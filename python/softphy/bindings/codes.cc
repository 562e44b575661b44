#include "bindings.h"
#include <gnuradio/softphy/convolutional_encoder.h>
#include <gnuradio/softphy/ldpc_decoder.h>
#include <gnuradio/softphy/ldpc_encoder.h>
#include <gnuradio/softphy/spinal_decoder.h>
#include <gnuradio/softphy/spinal_encoder.h>

using namespace gr::softphy;

void bind_codes(py::module_& module)
{
    const auto length = "length"_a = 1944, rate = "code_rate"_a = "1/2";
    const auto terminated = "terminated"_a = false;
    const auto iterations = "iterations"_a = 30, passes = "passes"_a = 2.0;
    const auto message_bits = "message_bits"_a = 256, beam = "beam"_a = 256;
    const auto noise_power = "noise_power"_a = 0.1;

    block_class<convolutional_encoder>(
        module, "convolutional_encoder", "Encodes each PDU of bits with the K=7 code.")
        .def(py::init(&convolutional_encoder::make), terminated, rate);
    block_class<ldpc_encoder>(
        module, "ldpc_encoder", "Encodes each PDU of bits with an LDPC code of 802.11n.")
        .def(py::init(&ldpc_encoder::make), length, rate);
    block_class<ldpc_decoder>(
        module,
        "ldpc_decoder",
        "Decodes each PDU of LLRs of an LDPC code, with its priors.")
        .def(py::init(&ldpc_decoder::make), length, rate, iterations);
    block_class<spinal_encoder>(
        module, "spinal_encoder", "Encodes each PDU of bits into Spinal symbols.")
        .def(py::init(&spinal_encoder::make), passes);
    block_class<spinal_decoder>(
        module, "spinal_decoder", "Decodes each PDU of Spinal symbols, with its priors.")
        .def(py::init(&spinal_decoder::make), message_bits, noise_power, beam);
}
