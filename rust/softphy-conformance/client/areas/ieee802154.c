#include "client.h"

/* The acknowledgment frame that the standard works through, with its FCS. */
static const uint8_t ACK[] = { 0x02, 0x00, 0x6a, 0xe4, 0x79 };

static void check_chips(const softphy_sample* burst, size_t length)
{
    /* The end of the preamble, the delimiter, the length and the frame, low bits first.
     */
    static const uint8_t expected[] = { 10, 5, 0, 2, 0, 0, 0, 10, 6, 4, 14, 9, 7 };
    enum { MAX_CHIPS = 2048 };
    float all[MAX_CHIPS];
    softphy_mcm* mcm;
    softphy_despreader* despreader;
    const float* chips;
    const uint8_t *symbols, *hints, *start;
    size_t first, rest, count;

    CHECK_OK(softphy_mcm_new(4e6, NULL, &mcm));
    CHECK_REFUSED(
        softphy_mcm_push(mcm, NULL, 1, &chips, &first), SOFTPHY_ERROR_NULL, "samples");
    CHECK_REFUSED(
        softphy_mcm_push(mcm, burst, 1, NULL, &first), SOFTPHY_ERROR_NULL, "chips");
    CHECK_REFUSED(softphy_mcm_finish(NULL, &chips, &rest), SOFTPHY_ERROR_NULL, "mcm");
    CHECK_OK(softphy_mcm_push(mcm, burst, length, &chips, &first));
    CHECK(first <= MAX_CHIPS);
    memcpy(all, chips, first * sizeof *chips);
    CHECK_OK(softphy_mcm_finish(mcm, &chips, &rest));
    CHECK(first + rest <= MAX_CHIPS);
    memcpy(all + first, chips, rest * sizeof *chips);
    softphy_mcm_free(mcm);

    CHECK_OK(softphy_despreader_new("", &despreader));
    CHECK_REFUSED(softphy_despreader_push(despreader, all, 1, &symbols, NULL, &count),
                  SOFTPHY_ERROR_NULL,
                  "hints");
    CHECK_OK(
        softphy_despreader_push(despreader, all, first + rest, &symbols, &hints, &count));
    for (start = symbols; memcmp(start, expected, sizeof expected); start++)
        CHECK(start + sizeof expected < symbols + count);
    CHECK(hints[start - symbols + 4] >= 10);
    softphy_despreader_free(despreader);
    softphy_despreader_free(NULL);
    softphy_mcm_free(NULL);
}

static void check_settings(void)
{
    const softphy_status refused = SOFTPHY_ERROR_PARAMETER;
    softphy_receiver* receiver;

    CHECK_REFUSED(softphy_ieee802154_rx_new(1e6, NULL, &receiver), refused, "samp_rate");
    CHECK(receiver == NULL);
    CHECK_REFUSED(softphy_ieee802154_rx_new(4e6, "hint=x", &receiver), refused, "hints");
    CHECK_REFUSED(
        softphy_ieee802154_rx_new(4e6, "hints=x", &receiver), refused, "hamming");
    CHECK_REFUSED(
        softphy_ieee802154_rx_new(4e6, "llrs", &receiver), refused, "name=value");
    CHECK_REFUSED(
        softphy_ieee802154_rx_new(4e6, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");
    CHECK_REFUSED(
        softphy_ieee802154_tx_new(4e6, NULL, NULL), SOFTPHY_ERROR_NULL, "handle");
}

static void check_embedding(void)
{
    uint8_t outer[127];
    size_t bytes = 0;

    CHECK_REFUSED(softphy_ieee802154_embed_postamble(ACK, sizeof ACK, outer, 18, &bytes),
                  SOFTPHY_ERROR_SHORT_BUFFER,
                  "needs 19");
    CHECK_REFUSED(softphy_ieee802154_embed_postamble(ACK, sizeof ACK, NULL, 127, &bytes),
                  SOFTPHY_ERROR_NULL,
                  "outer");
    CHECK_OK(softphy_ieee802154_embed_postamble(ACK, sizeof ACK, outer, 127, &bytes));
    CHECK(bytes == 19 && memcmp(outer, ACK, sizeof ACK) == 0);
}

void check_ieee802154(void)
{
    static const uint8_t too_long[128];
    softphy_transmitter* transmitter;
    softphy_receiver* receiver;
    const softphy_sample* burst;
    size_t length;

    check_settings();
    check_embedding();
    CHECK_OK(softphy_ieee802154_tx_new(4e6, NULL, &transmitter));
    CHECK_OK(softphy_ieee802154_rx_new(4e6, " llrs = true, ", &receiver));
    CHECK_REFUSED(
        softphy_transmitter_modulate(transmitter, too_long, 128, &burst, &length),
        SOFTPHY_ERROR_INPUT,
        "127");
    CHECK_OK(softphy_transmitter_modulate(transmitter, ACK, sizeof ACK, &burst, &length));
    check_reception(receiver, burst, length, ACK, sizeof ACK, "lqi");
    check_chips(burst, length);
    softphy_receiver_free(receiver);
    softphy_transmitter_free(transmitter);
}
