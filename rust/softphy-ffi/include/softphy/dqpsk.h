/* The uncoded DQPSK radio. */

#ifndef SOFTPHY_DQPSK_H
#define SOFTPHY_DQPSK_H

#include <softphy/radio.h>

/* softphy_receiver_new for the radio "dqpsk". */
SOFTPHY_EXTERN softphy_status softphy_dqpsk_rx_new(double sample_rate,
                                                   const char* options,
                                                   softphy_receiver** receiver);

/* softphy_transmitter_new for the radio "dqpsk". */
SOFTPHY_EXTERN softphy_status softphy_dqpsk_tx_new(double sample_rate,
                                                   const char* options,
                                                   softphy_transmitter** transmitter);

#endif
