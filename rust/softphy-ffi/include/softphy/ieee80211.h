/* The OFDM radio of IEEE 802.11a, g and p. */

#ifndef SOFTPHY_IEEE80211_H
#define SOFTPHY_IEEE80211_H

#include <softphy/radio.h>

/* A receiver for a sample rate from the bandwidth to 64 times that. Options, defaults
 * first:
 *   bandwidth         20e6, 10e6, 5e6
 *   llrs              false, true
 *   postamble         true, false
 *   cancellation      true, false
 *   tone_suppression  true, false
 *   decoder           max-log, log-map
 *   list_size         16, or 1 to 256: how many decodings are held against the FCS */
SOFTPHY_EXTERN softphy_status softphy_ieee80211_rx_new(double sample_rate,
                                                       const char* options,
                                                       softphy_receiver** receiver);

/* A transmitter. Options, defaults first:
 *   encoding        0 to 7, for 6, 9, 12, 18, 24, 36, 48 and 54 Mbit/s at 20 MHz
 *   postamble       false, true
 *   bandwidth       20e6, 10e6, 5e6
 *   scrambler_seed  0 for a new one in each frame, or 1 to 127 */
SOFTPHY_EXTERN softphy_status softphy_ieee80211_tx_new(double sample_rate,
                                                       const char* options,
                                                       softphy_transmitter** transmitter);

#endif
