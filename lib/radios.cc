// The radios' blocks. Options cross as text, so a new one needs no change here, and a new
// radio is served by radio_rx and radio_tx.

#include "base/receiver.h"
#include "base/transmitter.h"
#include <gnuradio/softphy/dqpsk_rx.h>
#include <gnuradio/softphy/dqpsk_tx.h>
#include <gnuradio/softphy/ieee80211_rx.h>
#include <gnuradio/softphy/ieee80211_tx.h>
#include <gnuradio/softphy/ieee802154_rx.h>
#include <gnuradio/softphy/ieee802154_tx.h>
#include <gnuradio/softphy/lead_rx.h>
#include <gnuradio/softphy/lead_tx.h>
#include <gnuradio/softphy/radio_rx.h>
#include <gnuradio/softphy/radio_tx.h>

//! Sets the option that has the name of this argument.
#define PASS(argument) set(#argument, argument)

namespace gr::softphy {

namespace {

//! A transmitter whose rate can be set while it runs.
template <class Public>
class ofdm_tx final : public Public, public transmitter_base
{
public:
    ofdm_tx(const char* name,
            const std::string& radio,
            double samp_rate,
            const std::string& settings,
            padding pad)
        : gr::block(name, no_stream(), one_stream<gr_complex>()),
          transmitter_base(radio, samp_rate, settings, pad),
          d_settings(settings)
    {
    }

    void set_encoding(long encoding) override
    {
        reconfigure(fmt::format("{},encoding={}", d_settings, encoding));
    }

private:
    const std::string d_settings;
};

} // namespace

radio_rx::sptr
radio_rx::make(const std::string& radio, double samp_rate, const std::string& options)
{
    return make_receiver<radio_rx>("radio_rx", radio, samp_rate, options);
}

radio_tx::sptr radio_tx::make(const std::string& radio,
                              double samp_rate,
                              const std::string& options,
                              long pad_front,
                              long pad_tail,
                              long pad_multiple)
{
    const padding pad{ pad_front, pad_tail, pad_multiple };
    return gnuradio::make_block_sptr<plain_transmitter<radio_tx>>(
        "radio_tx", radio, samp_rate, options, pad);
}

#define RECEIVER(block, radio)                                                 \
    block::sptr block::make_with(double samp_rate, const std::string& options) \
    {                                                                          \
        return make_receiver<block>(#block, radio, samp_rate, options);        \
    }

#define TRANSMITTER(block, radio, implementation)                \
    block::sptr block::make_with(double samp_rate,               \
                                 const std::string& options,     \
                                 long pad_front,                 \
                                 long pad_tail,                  \
                                 long pad_multiple)              \
    {                                                            \
        const padding pad{ pad_front, pad_tail, pad_multiple };  \
        return gnuradio::make_block_sptr<implementation<block>>( \
            #block, radio, samp_rate, options, pad);             \
    }

RECEIVER(ieee802154_rx, "802154")
RECEIVER(ieee80211_rx, "80211")
RECEIVER(dqpsk_rx, "dqpsk")
RECEIVER(lead_rx, "lead")
TRANSMITTER(ieee802154_tx, "802154", plain_transmitter)
TRANSMITTER(ieee80211_tx, "80211", ofdm_tx)
TRANSMITTER(dqpsk_tx, "dqpsk", plain_transmitter)
TRANSMITTER(lead_tx, "lead", ofdm_tx)

// Each `make` keeps the arguments of release 0.1. Later options go through `make_with`.

dqpsk_rx::sptr
dqpsk_rx::make(double samp_rate, int samples_per_symbol, double rolloff, bool llrs)
{
    const auto settings = options().PASS(samples_per_symbol).PASS(rolloff).PASS(llrs);
    return make_with(samp_rate, settings.c_str());
}

dqpsk_tx::sptr dqpsk_tx::make(double samp_rate,
                              int samples_per_symbol,
                              double rolloff,
                              long pad_front,
                              long pad_tail,
                              long pad_multiple)
{
    const auto settings = options().PASS(samples_per_symbol).PASS(rolloff);
    return make_with(samp_rate, settings.c_str(), pad_front, pad_tail, pad_multiple);
}

ieee80211_rx::sptr ieee80211_rx::make(double samp_rate,
                                      double bandwidth,
                                      bool llrs,
                                      bool postamble,
                                      bool cancellation,
                                      bool tone_suppression,
                                      const std::string& decoder,
                                      long list_size)
{
    const auto settings = options()
                              .PASS(bandwidth)
                              .PASS(llrs)
                              .PASS(postamble)
                              .PASS(cancellation)
                              .PASS(tone_suppression)
                              .PASS(decoder)
                              .PASS(list_size);
    return make_with(samp_rate, settings.c_str());
}

ieee80211_tx::sptr ieee80211_tx::make(double samp_rate,
                                      long encoding,
                                      bool postamble,
                                      double bandwidth,
                                      long scrambler_seed,
                                      long pad_front,
                                      long pad_tail,
                                      long pad_multiple)
{
    const auto settings =
        options().PASS(encoding).PASS(postamble).PASS(bandwidth).PASS(scrambler_seed);
    return make_with(samp_rate, settings.c_str(), pad_front, pad_tail, pad_multiple);
}

ieee802154_rx::sptr ieee802154_rx::make(double samp_rate,
                                        const std::string& synchronizer,
                                        const std::string& despreading,
                                        const std::string& hints,
                                        bool llrs,
                                        bool chips,
                                        bool postamble,
                                        bool cancellation,
                                        bool tone_suppression,
                                        double center_freq)
{
    const auto settings = options()
                              .PASS(synchronizer)
                              .PASS(despreading)
                              .PASS(hints)
                              .PASS(llrs)
                              .PASS(chips)
                              .PASS(postamble)
                              .PASS(cancellation)
                              .PASS(tone_suppression)
                              .PASS(center_freq);
    return make_with(samp_rate, settings.c_str());
}

ieee802154_tx::sptr ieee802154_tx::make(double samp_rate,
                                        bool postamble,
                                        const std::string& postamble_form,
                                        long pad_front,
                                        long pad_tail,
                                        long pad_multiple)
{
    const auto settings = options().PASS(postamble).PASS(postamble_form);
    return make_with(samp_rate, settings.c_str(), pad_front, pad_tail, pad_multiple);
}

lead_rx::sptr lead_rx::make(double samp_rate,
                            double bandwidth,
                            double misprediction,
                            const std::string& rule,
                            const std::string& keys,
                            bool standard_frames,
                            long max_links,
                            bool llrs,
                            bool postamble,
                            bool cancellation,
                            bool tone_suppression,
                            const std::string& decoder,
                            long list_size)
{
    const auto settings = options()
                              .PASS(bandwidth)
                              .PASS(misprediction)
                              .PASS(rule)
                              .PASS(keys)
                              .PASS(standard_frames)
                              .PASS(max_links)
                              .PASS(llrs)
                              .PASS(postamble)
                              .PASS(cancellation)
                              .PASS(tone_suppression)
                              .PASS(decoder)
                              .PASS(list_size);
    return make_with(samp_rate, settings.c_str());
}

lead_tx::sptr lead_tx::make(double samp_rate,
                            long encoding,
                            bool postamble,
                            double bandwidth,
                            long scrambler_seed,
                            long pad_front,
                            long pad_tail,
                            long pad_multiple)
{
    const auto settings =
        options().PASS(encoding).PASS(postamble).PASS(bandwidth).PASS(scrambler_seed);
    return make_with(samp_rate, settings.c_str(), pad_front, pad_tail, pad_multiple);
}

} // namespace gr::softphy
