#include "base/bcjr_handle.h"
#include "base/stream_base.h"
#include "base/vector_pdu.h"
#include <gnuradio/softphy/bcjr_decoder.h>
#include <gnuradio/softphy/bcjr_pdu_decoder.h>

namespace gr::softphy {

namespace {

// The most that the decoder gives at once. With room for it, that takes one call.
constexpr long WINDOW_BITS = 36000;

class bcjr_decoder_impl final : public bcjr_decoder, public stream_base
{
public:
    explicit bcjr_decoder_impl(handle<softphy_bcjr> decoder)
        : gr::block("bcjr_decoder", one_stream<float>(), one_stream<float>()),
          d_decoder(std::move(decoder))
    {
        set_min_output_buffer(0, WINDOW_BITS);
    }

private:
    void push(const gr_vector_const_void_star& inputs, size_t llr_count) override
    {
        const auto* llrs = static_cast<const float*>(inputs[0]);
        const float* output = nullptr;
        size_t count = 0;
        check(softphy_bcjr_push(d_decoder.get(), llrs, llr_count, &output, &count));
        emit_items(0, output, count);
    }

    void finish() override
    {
        const float* output = nullptr;
        size_t count = 0;
        check(softphy_bcjr_finish(d_decoder.get(), &output, &count));
        emit_items(0, output, count);
    }

    const handle<softphy_bcjr> d_decoder;
};

class bcjr_pdu_decoder_impl final : public bcjr_pdu_decoder, public block_base
{
public:
    explicit bcjr_pdu_decoder_impl(handle<softphy_bcjr> decoder)
        : gr::block("bcjr_pdu_decoder", no_stream(), no_stream()),
          d_decoder(std::move(decoder))
    {
        message_port_register_out(SYMBOL("out"));
        on_message(SYMBOL("in"), [this](const pmt::pmt_t& message) { decode(message); });
    }

private:
    void decode(const pmt::pmt_t& message)
    {
        expect_pdu(message, pmt::is_f32vector, "an f32vector");
        const auto meta = pmt::car(message);
        std::vector<float> output;
        decode_block(d_decoder.get(),
                     floats_of(pmt::cdr(message)),
                     priors_in(meta),
                     [&](size_t count) {
                         output.resize(count);
                         return output.data();
                     });
        message_port_pub(SYMBOL("out"),
                         pmt::cons(meta, pmt::init_f32vector(output.size(), output)));
    }

    const handle<softphy_bcjr> d_decoder;
};

} // namespace

bcjr_decoder::sptr bcjr_decoder::make(long block_bits,
                                      bool terminated,
                                      const std::string& code_rate,
                                      const std::string& algorithm)
{
    return gnuradio::make_block_sptr<bcjr_decoder_impl>(
        make_bcjr(block_bits, terminated, code_rate, algorithm));
}

bcjr_pdu_decoder::sptr bcjr_pdu_decoder::make(bool terminated,
                                              const std::string& code_rate,
                                              const std::string& algorithm)
{
    return gnuradio::make_block_sptr<bcjr_pdu_decoder_impl>(
        make_bcjr(0, terminated, code_rate, algorithm));
}

} // namespace gr::softphy
