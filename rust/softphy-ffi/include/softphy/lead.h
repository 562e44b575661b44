/* The 802.11 radio with LEAD, which predicts header bits and decodes with them. */

#ifndef SOFTPHY_LEAD_H
#define SOFTPHY_LEAD_H

#include <softphy/radio.h>

/* A receiver of LEAD's frames and of standard ones. It takes the options of
 * softphy_ieee80211_rx_new, and these, defaults first:
 *   misprediction    0.005; above 0 and below 0.5
 *   rule             pooled, paper
 *   max_links        256; 0 to 4096
 *   standard_frames  true, false
 * `keys` is null, or temporal keys as ccmp:HEX or tkip:HEX, parted by spaces or commas.
 * No message repeats them. */
SOFTPHY_EXTERN softphy_status softphy_lead_rx_new(double sample_rate,
                                                  const char* options,
                                                  const char* keys,
                                                  softphy_receiver** receiver);

/* A transmitter of LEAD's frames, with the options of softphy_ieee80211_tx_new. */
SOFTPHY_EXTERN softphy_status softphy_lead_tx_new(double sample_rate,
                                                  const char* options,
                                                  softphy_transmitter** transmitter);

#endif
