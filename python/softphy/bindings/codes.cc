#include "bindings.h"
#include <bridge/codes.h>
#include <gnuradio/softphy/convolutional_encoder.h>
#include <gnuradio/softphy/ldpc_decoder.h>
#include <gnuradio/softphy/ldpc_encoder.h>
#include <gnuradio/softphy/spinal_decoder.h>
#include <gnuradio/softphy/spinal_encoder.h>
#include <optional>

using namespace gr::softphy;

namespace {

using maybe_priors = std::optional<array_of<float>>;

rust::Slice<const float> prior_floats(const maybe_priors& priors)
{
    if (priors && priors->size() == 0)
        throw py::value_error("priors is empty, where each message bit needs one");
    return priors ? flat(*priors, "priors") : rust::Slice<const float>();
}

template <class T>
py::array_t<T> to_array(const rust::Vec<T>& items)
{
    return py::array_t<T>(items.size(), items.data());
}

//! Lets other Python threads run during `work`.
template <class Work>
auto unlocked(Work work)
{
    py::gil_scoped_release others_may_run;
    return work();
}

auto convolutional_encode(const py::object& bits,
                          bool terminated,
                          const std::string& code_rate)
{
    return to_array(softphy_bridge::convolutional_encode(
        byte_argument(bits, "bits"), terminated, code_rate));
}

auto ldpc_matrix(long length, const std::string& code_rate)
{
    const auto entries = softphy_bridge::ldpc_matrix(length, code_rate);
    const long rows = entries.size() / length;
    return py::array_t<uint8_t>({ rows, length }, entries.data());
}

auto ldpc_encode(const py::object& bits, long length, const std::string& code_rate)
{
    return to_array(
        softphy_bridge::ldpc_encode(byte_argument(bits, "bits"), length, code_rate));
}

auto ldpc_decode(const array_of<float>& llrs,
                 const maybe_priors& priors,
                 long length,
                 const std::string& code_rate,
                 long iterations)
{
    const auto channel = flat(llrs, "llrs"), prior = prior_floats(priors);
    const auto decoded = unlocked([&] {
        return softphy_bridge::ldpc_decode(channel, prior, length, code_rate, iterations);
    });
    return std::pair(to_array(decoded.llrs), decoded.failures);
}

py::object spinal_encode(const py::object& bits, double passes)
{
    const auto floats =
        softphy_bridge::spinal_encode(byte_argument(bits, "bits"), passes);
    return to_array(floats).attr("view")("complex64");
}

auto spinal_decode(const array_of<std::complex<float>>& symbols,
                   const maybe_priors& priors,
                   long message_bits,
                   float noise_power,
                   long beam)
{
    const auto heard = flat(symbols, "symbols"), prior = prior_floats(priors);
    return to_array(unlocked([&] {
        return softphy_bridge::spinal_decode(
            heard, prior, message_bits, noise_power, beam);
    }));
}

} // namespace

void bind_codes(py::module_& module)
{
    const auto length = "length"_a = 1944, rate = "code_rate"_a = "1/2";
    const auto terminated = "terminated"_a = false, priors = "priors"_a = py::none();
    const auto iterations = "iterations"_a = 30, passes = "passes"_a = 2.0;
    const auto message_bits = "message_bits"_a = 256, beam = "beam"_a = 256;
    const auto noise_power = "noise_power"_a = 0.1;

    module.def(
        "convolutional_encode",
        convolutional_encode,
        "The K=7 (133, 171) code's bits for `bits`, and six zeros if `terminated`.",
        "bits"_a,
        terminated,
        rate);
    module.def("ldpc_matrix",
               ldpc_matrix,
               "The parity-check matrix of an LDPC code of 802.11n.",
               length,
               rate);
    module.def("ldpc_encode",
               ldpc_encode,
               "The codewords of whole messages. Each starts with its message.",
               "bits"_a,
               length,
               rate);
    module.def(
        "ldpc_decode",
        ldpc_decode,
        "From the LLRs of whole codewords (in nats, positive for 1) to an LLR for each\n"
        "message bit, and the number of codewords that fail a parity check.",
        "llrs"_a,
        priors,
        length,
        rate,
        iterations);
    module.def("spinal_encode",
               spinal_encode,
               "The Spinal code's first symbols for `bits`. `passes` may be a fraction.",
               "bits"_a,
               passes);
    module.def("spinal_decode",
               spinal_decode,
               "The likeliest message, given any number of its first symbols.",
               "symbols"_a,
               priors,
               message_bits,
               noise_power,
               beam);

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
