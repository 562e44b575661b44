// The OFDM radio, plain and with LEAD.

#include "base/receiver.h"
#include "base/transmitter.h"
#include <gnuradio/softphy/ieee80211_rx.h>
#include <gnuradio/softphy/ieee80211_tx.h>
#include <gnuradio/softphy/lead_rx.h>
#include <gnuradio/softphy/lead_tx.h>
#include <softphy/ieee80211.h>
#include <softphy/lead.h>

namespace gr::softphy {

namespace {

template <class Public>
class ofdm_tx final : public Public, public transmitter_base
{
public:
    ofdm_tx(const char* name,
            transmitter_new make,
            double samp_rate,
            long encoding,
            const options& settings,
            padding pad)
        : gr::block(name, no_stream(), one_stream<gr_complex>()),
          transmitter_base(
              make, samp_rate, options(settings).set("encoding", encoding), pad),
          d_settings(settings)
    {
    }

    void set_encoding(long encoding) override
    {
        reconfigure(options(d_settings).set("encoding", encoding));
    }

private:
    const options d_settings;
};

options rx_options(double bandwidth,
                   bool llrs,
                   bool postamble,
                   bool cancellation,
                   bool tone_suppression,
                   const std::string& decoder,
                   long list_size)
{
    return options()
        .set("bandwidth", bandwidth)
        .set("llrs", llrs)
        .set("postamble", postamble)
        .set("cancellation", cancellation)
        .set("tone_suppression", tone_suppression)
        .set("decoder", decoder)
        .set("list_size", list_size);
}

options tx_options(bool postamble, double bandwidth, long scrambler_seed)
{
    return options()
        .set("postamble", postamble)
        .set("bandwidth", bandwidth)
        .set("scrambler_seed", scrambler_seed);
}

} // namespace

ieee80211_rx::sptr ieee80211_rx::make(double samp_rate,
                                      double bandwidth,
                                      bool llrs,
                                      bool postamble,
                                      bool cancellation,
                                      bool tone_suppression,
                                      const std::string& decoder,
                                      long list_size)
{
    const auto settings = rx_options(
        bandwidth, llrs, postamble, cancellation, tone_suppression, decoder, list_size);
    return make_receiver<ieee80211_rx>(
        "ieee80211_rx", softphy_ieee80211_rx_new, samp_rate, settings);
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
    return gnuradio::make_block_sptr<ofdm_tx<ieee80211_tx>>(
        "ieee80211_tx",
        softphy_ieee80211_tx_new,
        samp_rate,
        encoding,
        tx_options(postamble, bandwidth, scrambler_seed),
        padding{ pad_front, pad_tail, pad_multiple });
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
    auto settings = rx_options(
        bandwidth, llrs, postamble, cancellation, tone_suppression, decoder, list_size);
    settings.set("misprediction", misprediction)
        .set("rule", rule)
        .set("standard_frames", standard_frames)
        .set("max_links", max_links);
    const auto make = [&](double rate, const char* text, softphy_receiver** made) {
        return softphy_lead_rx_new(rate, text, keys.c_str(), made);
    };
    return make_receiver<lead_rx>("lead_rx", make, samp_rate, settings);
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
    return gnuradio::make_block_sptr<ofdm_tx<lead_tx>>(
        "lead_tx",
        softphy_lead_tx_new,
        samp_rate,
        encoding,
        tx_options(postamble, bandwidth, scrambler_seed),
        padding{ pad_front, pad_tail, pad_multiple });
}

} // namespace gr::softphy
