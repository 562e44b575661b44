#include "client.h"

/* The catalogued check value of CRC-32, after its message. */
static const uint8_t PSDU[] = "123456789\x26\x39\xf4\xcb";
enum { PSDU_BYTES = sizeof PSDU - 1 };

void check_dqpsk(void)
{
    const softphy_status refused = SOFTPHY_ERROR_PARAMETER;
    softphy_transmitter* transmitter;
    softphy_receiver* receiver;
    const softphy_sample* burst;
    size_t length;

    CHECK_REFUSED(softphy_dqpsk_rx_new(0, NULL, &receiver), refused, "samp_rate");
    CHECK_REFUSED(softphy_dqpsk_tx_new(1, "rolloff=0", &transmitter), refused, "rolloff");
    CHECK_REFUSED(softphy_dqpsk_rx_new(1, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");
    CHECK_OK(softphy_dqpsk_tx_new(1e6, "samples_per_symbol=2", &transmitter));
    CHECK_OK(softphy_dqpsk_rx_new(1e6, "samples_per_symbol=2,llrs=true", &receiver));
    CHECK_OK(
        softphy_transmitter_modulate(transmitter, PSDU, PSDU_BYTES, &burst, &length));
    check_reception(receiver, burst, length, PSDU, PSDU_BYTES, NULL);
    softphy_receiver_free(receiver);
    softphy_transmitter_free(transmitter);
}
