/* The IEEE 802.15.4 radio (O-QPSK, 2.4 GHz). */

#ifndef SOFTPHY_IEEE802154_H
#define SOFTPHY_IEEE802154_H

#include <softphy/radio.h>

/* A receiver for 2 to 20 million samples a second. Options, defaults first:
 *   synchronizer  coherent, mcm, mueller_muller
 *   despreading   soft, hard
 *   hints         calibrated, hamming
 *   llrs          false, true
 *   chips         false, true
 *   postamble     true, false
 *   cancellation  true, false
 *   tone_suppression  true, false
 *   center_freq   0 for one channel at 0 Hz; or the stream's centre in hertz, for every
 *                 channel inside it, at up to 125 million samples a second */
SOFTPHY_EXTERN softphy_status softphy_ieee802154_rx_new(double sample_rate,
                                                        const char* options,
                                                        softphy_receiver** receiver);

/* A transmitter. Options, defaults first:
 *   postamble       false, true
 *   postamble_form  after_fcs, in_payload */
SOFTPHY_EXTERN softphy_status softphy_ieee802154_tx_new(
    double sample_rate, const char* options, softphy_transmitter** transmitter);

/* The standard PSDU, 14 bytes longer, that carries `psdu` and a postamble in its payload,
 * for an ordinary radio chip to send. A capacity of 127 is always enough. */
SOFTPHY_EXTERN softphy_status softphy_ieee802154_embed_postamble(const uint8_t* psdu,
                                                                 size_t psdu_bytes,
                                                                 uint8_t* outer,
                                                                 size_t capacity,
                                                                 size_t* outer_bytes);

#endif
