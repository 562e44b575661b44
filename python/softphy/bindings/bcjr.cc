#include "base/bcjr_handle.h"
#include "bindings.h"
#include <gnuradio/softphy/bcjr_decoder.h>
#include <gnuradio/softphy/bcjr_pdu_decoder.h>
#include <optional>

using namespace gr::softphy;

namespace {

py::array_t<float> bcjr(const array_of<float>& llrs,
                        const std::optional<array_of<float>>& priors,
                        bool terminated,
                        const std::string& code_rate,
                        const std::string& algorithm)
{
    const auto channel = flat(llrs, "llrs");
    const auto prior = priors ? flat(*priors, "priors") : rust::Slice<const float>();
    if (priors && prior.empty() && !channel.empty())
        throw py::value_error("priors is empty, where each input bit needs one");
    const auto decoder = make_bcjr(0, terminated, code_rate, algorithm);
    py::array_t<float> output;
    {
        py::gil_scoped_release others_may_run;
        decode_block(decoder.get(), channel, prior, [&](size_t count) {
            py::gil_scoped_acquire held;
            output = py::array_t<float>(count);
            return output.mutable_data();
        });
    }
    return output;
}

} // namespace

void bind_bcjr(py::module_& module)
{
    module.def(
        "bcjr",
        &bcjr,
        "Decodes the K=7 (133, 171) code, from state 0: an LLR for each bit sent\n"
        "(A, B, A, ...) to one for each input bit. LLRs are positive for 1. `priors`\n"
        "has one for each input bit. A `terminated` block ends in six zeros.",
        "llrs"_a,
        "priors"_a = py::none(),
        "terminated"_a = false,
        "code_rate"_a = "1/2",
        "algorithm"_a = "max-log");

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
