/* The uncoded DQPSK radio. */

#ifndef SOFTPHY_DQPSK_H
#define SOFTPHY_DQPSK_H

#include <softphy/radio.h>

/* A receiver. `sample_rate` only scales the frequency offset that it reports. Options,
 * defaults first:
 *   samples_per_symbol  4, or 2 to 32
 *   rolloff             0.35, or 0.2 to 1
 *   llrs                false, true */
SOFTPHY_EXTERN softphy_status softphy_dqpsk_rx_new(double sample_rate,
                                                   const char* options,
                                                   softphy_receiver** receiver);

/* A transmitter, with the options samples_per_symbol and rolloff. Its bursts are the
 * same at any `sample_rate`. */
SOFTPHY_EXTERN softphy_status softphy_dqpsk_tx_new(double sample_rate,
                                                   const char* options,
                                                   softphy_transmitter** transmitter);

#endif
