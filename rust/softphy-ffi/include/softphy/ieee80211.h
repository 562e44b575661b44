/* The OFDM radio of IEEE 802.11a, g and p. */

#ifndef SOFTPHY_IEEE80211_H
#define SOFTPHY_IEEE80211_H

#include <softphy/radio.h>

/* softphy_receiver_new for the radio "80211". */
SOFTPHY_EXTERN softphy_status softphy_ieee80211_rx_new(double sample_rate,
                                                       const char* options,
                                                       softphy_receiver** receiver);

/* softphy_transmitter_new for the radio "80211". */
SOFTPHY_EXTERN softphy_status softphy_ieee80211_tx_new(double sample_rate,
                                                       const char* options,
                                                       softphy_transmitter** transmitter);

#endif
