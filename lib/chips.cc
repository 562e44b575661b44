#include "base/c_api.h"
#include "base/stream_base.h"
#include <gnuradio/softphy/despreader.h>
#include <gnuradio/softphy/mcm_synchronizer.h>
#include <softphy/chips.h>

namespace gr::softphy {

namespace {

constexpr double CHIP_RATE = 2e6;
constexpr uint64_t CHIPS_PER_SYMBOL = 32;

class mcm_synchronizer_impl final : public mcm_synchronizer, public stream_base
{
public:
    explicit mcm_synchronizer_impl(double samp_rate)
        : gr::block("mcm_synchronizer", one_stream<gr_complex>(), one_stream<float>()),
          d_mcm(create(softphy_mcm_new, softphy_mcm_free, samp_rate, ""))
    {
        set_relative_rate(CHIP_RATE / samp_rate);
    }

private:
    void push(const gr_vector_const_void_star& inputs, size_t samples) override
    {
        const float* chips = nullptr;
        size_t count = 0;
        check(
            softphy_mcm_push(d_mcm.get(), c_samples(inputs[0]), samples, &chips, &count));
        emit_items(0, chips, count);
    }

    void finish() override
    {
        const float* chips = nullptr;
        size_t count = 0;
        check(softphy_mcm_finish(d_mcm.get(), &chips, &count));
        emit_items(0, chips, count);
    }

    const handle<softphy_mcm> d_mcm;
};

class despreader_impl final : public despreader, public stream_base
{
public:
    explicit despreader_impl(const options& settings)
        : gr::block("despreader", one_stream<float>(), io_signature::make(1, 2, 1)),
          d_despreader(
              create(softphy_despreader_new, softphy_despreader_free, settings.c_str()))
    {
        set_relative_rate(1, CHIPS_PER_SYMBOL);
    }

private:
    void push(const gr_vector_const_void_star& inputs, size_t chip_count) override
    {
        const auto* chips = static_cast<const float*>(inputs[0]);
        const uint8_t *symbols = nullptr, *hints = nullptr;
        size_t count = 0;
        check(softphy_despreader_push(
            d_despreader.get(), chips, chip_count, &symbols, &hints, &count));
        emit_items(0, symbols, count);
        emit_items(1, hints, count);
    }

    const handle<softphy_despreader> d_despreader;
};

} // namespace

mcm_synchronizer::sptr mcm_synchronizer::make(double samp_rate)
{
    return gnuradio::make_block_sptr<mcm_synchronizer_impl>(samp_rate);
}

despreader::sptr despreader::make(const std::string& code,
                                  const std::string& despreading,
                                  const std::string& hints,
                                  bool align)
{
    return gnuradio::make_block_sptr<despreader_impl>(options()
                                                          .set("code", code)
                                                          .set("despreading", despreading)
                                                          .set("hints", hints)
                                                          .set("align", align));
}

} // namespace gr::softphy
