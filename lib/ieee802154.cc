#include "base/receiver.h"
#include "base/transmitter.h"
#include <gnuradio/softphy/ieee802154_rx.h>
#include <gnuradio/softphy/ieee802154_tx.h>
#include <softphy/ieee802154.h>

namespace gr::softphy {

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
                              .set("synchronizer", synchronizer)
                              .set("despreading", despreading)
                              .set("hints", hints)
                              .set("llrs", llrs)
                              .set("chips", chips)
                              .set("postamble", postamble)
                              .set("cancellation", cancellation)
                              .set("tone_suppression", tone_suppression)
                              .set("center_freq", center_freq);
    return make_receiver<ieee802154_rx>(
        "ieee802154_rx", softphy_ieee802154_rx_new, samp_rate, settings);
}

ieee802154_tx::sptr ieee802154_tx::make(double samp_rate,
                                        bool postamble,
                                        const std::string& postamble_form,
                                        long pad_front,
                                        long pad_tail,
                                        long pad_multiple)
{
    const auto settings =
        options().set("postamble", postamble).set("postamble_form", postamble_form);
    return make_transmitter<ieee802154_tx>("ieee802154_tx",
                                           softphy_ieee802154_tx_new,
                                           samp_rate,
                                           settings,
                                           { pad_front, pad_tail, pad_multiple });
}

} // namespace gr::softphy
