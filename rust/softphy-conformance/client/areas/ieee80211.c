#include "client.h"

void check_ieee80211(void)
{
    /* Ends in the CRC-32 of "123456789", which is the catalogues' check value. */
    static const uint8_t psdu[] = "123456789\x26\x39\xf4\xcb";
    const size_t bytes = sizeof psdu - 1;
    softphy_transmitter* transmitter;
    softphy_receiver* receiver;
    const softphy_sample* burst;
    size_t length;

    CHECK_REFUSED(softphy_ieee80211_tx_new(20e6, "encoding=8", &transmitter),
                  SOFTPHY_ERROR_PARAMETER,
                  "encoding");
    CHECK_REFUSED(softphy_ieee80211_rx_new(10e6, NULL, &receiver),
                  SOFTPHY_ERROR_PARAMETER,
                  "bandwidth");
    CHECK_REFUSED(
        softphy_ieee80211_tx_new(20e6, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");
    CHECK_REFUSED(
        softphy_ieee80211_rx_new(20e6, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");

    CHECK_OK(softphy_ieee80211_tx_new(10e6, "bandwidth=10e6,encoding=2", &transmitter));
    CHECK_OK(softphy_ieee80211_rx_new(10e6, "bandwidth=10e6,llrs=true", &receiver));
    CHECK_OK(softphy_transmitter_modulate(transmitter, psdu, bytes, &burst, &length));
    check_reception(receiver, burst, length, psdu, bytes, "csi");
    softphy_receiver_free(receiver);
    softphy_transmitter_free(transmitter);
}
