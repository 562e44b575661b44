/* The 802.11 radio with LEAD, which predicts header bits and decodes with them. */

#ifndef SOFTPHY_LEAD_H
#define SOFTPHY_LEAD_H

#include <softphy/radio.h>

/* softphy_receiver_new for the radio "lead".
 * `keys` is null, or temporal keys as ccmp:HEX or tkip:HEX, parted by spaces or commas.
 * No message repeats them. */
SOFTPHY_EXTERN softphy_status softphy_lead_rx_new(double sample_rate,
                                                  const char* options,
                                                  const char* keys,
                                                  softphy_receiver** receiver);

/* softphy_transmitter_new for the radio "lead". */
SOFTPHY_EXTERN softphy_status softphy_lead_tx_new(double sample_rate,
                                                  const char* options,
                                                  softphy_transmitter** transmitter);

#endif
