#include "base/receiver.h"
#include "base/transmitter.h"
#include <gnuradio/softphy/ieee80211_rx.h>
#include <gnuradio/softphy/ieee80211_tx.h>
#include <softphy/ieee80211.h>

namespace gr::softphy {

namespace {

class ieee80211_tx_impl final : public ieee80211_tx, public transmitter_base
{
public:
    ieee80211_tx_impl(double samp_rate,
                      long encoding,
                      const options& settings,
                      padding pad)
        : gr::block("ieee80211_tx", no_stream(), one_stream<gr_complex>()),
          transmitter_base(softphy_ieee80211_tx_new,
                           samp_rate,
                           options(settings).set("encoding", encoding),
                           pad),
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
    const auto settings = options()
                              .set("bandwidth", bandwidth)
                              .set("llrs", llrs)
                              .set("postamble", postamble)
                              .set("cancellation", cancellation)
                              .set("tone_suppression", tone_suppression)
                              .set("decoder", decoder)
                              .set("list_size", list_size);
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
    const auto settings = options()
                              .set("postamble", postamble)
                              .set("bandwidth", bandwidth)
                              .set("scrambler_seed", scrambler_seed);
    return gnuradio::make_block_sptr<ieee80211_tx_impl>(
        samp_rate, encoding, settings, padding{ pad_front, pad_tail, pad_multiple });
}

} // namespace gr::softphy
