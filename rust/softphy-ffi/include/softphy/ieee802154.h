/* The IEEE 802.15.4 radio (O-QPSK, 2.4 GHz). */

#ifndef SOFTPHY_IEEE802154_H
#define SOFTPHY_IEEE802154_H

#include <softphy/radio.h>

/* softphy_receiver_new for the radio "802154". */
SOFTPHY_EXTERN softphy_status softphy_ieee802154_rx_new(double sample_rate,
                                                        const char* options,
                                                        softphy_receiver** receiver);

/* softphy_transmitter_new for the radio "802154". */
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
