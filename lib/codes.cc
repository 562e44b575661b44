// The encoders, and the LDPC and Spinal decoders. Each block turns one PDU into another.

#include "base/block_base.h"
#include "base/c_api.h"
#include "base/vector_pdu.h"
#include <bridge/codes.h>
#include <gnuradio/softphy/convolutional_encoder.h>
#include <gnuradio/softphy/ldpc_decoder.h>
#include <gnuradio/softphy/ldpc_encoder.h>
#include <gnuradio/softphy/spinal_decoder.h>
#include <gnuradio/softphy/spinal_encoder.h>

namespace gr::softphy {

namespace {

using conversion = std::function<pmt::pmt_t(const pmt::pmt_t&)>;

template <class Public>
class converter final : public Public, public block_base
{
public:
    converter(const char* name, const conversion& convert)
        : gr::block(name, no_stream(), no_stream())
    {
        message_port_register_out(SYMBOL("out"));
        on_message(SYMBOL("in"), [this, convert](const pmt::pmt_t& message) {
            message_port_pub(SYMBOL("out"), convert(message));
        });
    }
};

//! Tries `convert` on the data `trial` first, so that bad settings are refused at once.
template <class Public>
std::shared_ptr<Public>
make_converter(const char* name, const pmt::pmt_t& trial, const conversion& convert)
{
    convert(pmt::cons(pmt::make_dict(), trial));
    return gnuradio::make_block_sptr<converter<Public>>(name, convert);
}

} // namespace

convolutional_encoder::sptr convolutional_encoder::make(bool terminated,
                                                        const std::string& code_rate)
{
    const auto convert = [=](const pmt::pmt_t& message) {
        const pdu bits(message);
        const auto coded =
            softphy_bridge::convolutional_encode(bits.bytes(), terminated, code_rate);
        return pmt::cons(bits.meta(), u8vector(coded));
    };
    return make_converter<convolutional_encoder>(
        "convolutional_encoder", pmt::make_u8vector(0, 0), convert);
}

ldpc_encoder::sptr ldpc_encoder::make(long length, const std::string& code_rate)
{
    const auto convert = [=](const pmt::pmt_t& message) {
        const pdu bits(message);
        const auto coded = softphy_bridge::ldpc_encode(bits.bytes(), length, code_rate);
        return pmt::cons(bits.meta(), u8vector(coded));
    };
    return make_converter<ldpc_encoder>(
        "ldpc_encoder", pmt::make_u8vector(0, 0), convert);
}

ldpc_decoder::sptr
ldpc_decoder::make(long length, const std::string& code_rate, long iterations)
{
    const auto convert = [=](const pmt::pmt_t& message) {
        expect_pdu(message, pmt::is_f32vector, "an f32vector");
        const auto meta = pmt::car(message);
        const auto decoded = softphy_bridge::ldpc_decode(
            floats_of(pmt::cdr(message)), priors_in(meta), length, code_rate, iterations);
        const auto failures = pmt::from_uint64(decoded.failures);
        return pmt::cons(pmt::dict_add(meta, SYMBOL("failures"), failures),
                         pmt::init_f32vector(decoded.llrs.size(), decoded.llrs.data()));
    };
    return make_converter<ldpc_decoder>(
        "ldpc_decoder", pmt::make_f32vector(0, 0), convert);
}

spinal_encoder::sptr spinal_encoder::make(double passes)
{
    const auto convert = [=](const pmt::pmt_t& message) {
        const pdu bits(message);
        const auto floats = softphy_bridge::spinal_encode(bits.bytes(), passes);
        return pmt::cons(
            bits.meta(),
            pmt::init_c32vector(floats.size() / 2, gr_samples(floats.data())));
    };
    return make_converter<spinal_encoder>(
        "spinal_encoder", pmt::make_u8vector(4, 0), convert);
}

spinal_decoder::sptr spinal_decoder::make(long message_bits, float noise_power, long beam)
{
    const auto convert = [=](const pmt::pmt_t& message) {
        expect_pdu(message, pmt::is_c32vector, "a c32vector");
        const auto meta = pmt::car(message);
        const auto bits = softphy_bridge::spinal_decode(floats_of(pmt::cdr(message)),
                                                        priors_in(meta),
                                                        message_bits,
                                                        noise_power,
                                                        beam);
        return pmt::cons(meta, u8vector(bits));
    };
    return make_converter<spinal_decoder>(
        "spinal_decoder", pmt::make_c32vector(0, 0), convert);
}

} // namespace gr::softphy
