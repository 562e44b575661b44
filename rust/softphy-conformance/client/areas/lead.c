#include "client.h"

void check_lead(void)
{
    /* A data frame that is all header, and its CRC-32. */
    static const uint8_t psdu[28] = { 0x08, [24] = 0x9e, 0xf6, 0xcc, 0x71 };
    softphy_transmitter* transmitter;
    softphy_receiver* receiver;
    const softphy_sample* burst;
    size_t length;

    CHECK_REFUSED(softphy_lead_rx_new(20e6, NULL, "ccmp:12", &receiver),
                  SOFTPHY_ERROR_PARAMETER,
                  "keys");
    CHECK_REFUSED(
        softphy_lead_rx_new(20e6, NULL, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");
    CHECK_REFUSED(softphy_lead_tx_new(20e6, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");

    CHECK_OK(softphy_lead_tx_new(20e6, "encoding=4", &transmitter));
    CHECK_OK(softphy_lead_rx_new(20e6, "rule=paper,llrs=true", NULL, &receiver));
    CHECK_OK(
        softphy_transmitter_modulate(transmitter, psdu, sizeof psdu, &burst, &length));
    check_reception(receiver, burst, length, psdu, sizeof psdu, "pilots");
    softphy_receiver_free(receiver);
    softphy_transmitter_free(transmitter);
}
