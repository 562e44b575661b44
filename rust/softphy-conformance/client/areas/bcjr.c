#include "client.h"

/* The SIGNAL field that IEEE 802.11a works through, before and after coding. */
static const char SIGNAL[] = "101100010011000000000000";
static const char CODED[] = "110100011010000100000010001111100111000000000000";
enum { BITS = sizeof SIGNAL - 1, LLRS = 2 * BITS };

static bool spells_signal(const float* llrs)
{
    for (size_t i = 0; i < BITS; i++)
        if ((llrs[i] > 0) != (SIGNAL[i] == '1'))
            return false;
    return true;
}

static void check_refusals(softphy_bcjr* decoder, const float* llrs)
{
    const softphy_status null = SOFTPHY_ERROR_NULL, input = SOFTPHY_ERROR_INPUT;
    float out[BITS];
    size_t n = 0;

    CHECK_REFUSED(softphy_bcjr_decode(decoder, llrs, LLRS, NULL, 0, out, 3, &n),
                  SOFTPHY_ERROR_SHORT_BUFFER,
                  "needs 24");
    CHECK(n == BITS);
    CHECK_REFUSED(
        softphy_bcjr_decode(NULL, llrs, 2, NULL, 0, out, 1, &n), null, "decoder");
    CHECK_REFUSED(
        softphy_bcjr_decode(decoder, NULL, 2, NULL, 0, out, 1, &n), null, "llrs");
    CHECK_REFUSED(
        softphy_bcjr_decode(decoder, llrs, 2, NULL, 1, out, 1, &n), null, "priors");
    CHECK_REFUSED(
        softphy_bcjr_decode(decoder, llrs, 2, NULL, 0, NULL, 1, &n), null, "output");
    CHECK_REFUSED(
        softphy_bcjr_decode(decoder, llrs, 3, NULL, 0, out, 2, &n), input, "3 LLRs");
    CHECK_REFUSED(
        softphy_bcjr_decode(decoder, llrs, 2, llrs, 2, out, 1, &n), input, "2 priors");
    CHECK_REFUSED(softphy_bcjr_push(decoder, llrs, 1, NULL, &n), null, "output");
    CHECK_OK(softphy_bcjr_decode(decoder, NULL, 0, NULL, 0, NULL, 0, &n));
    CHECK(n == 0);
}

void check_bcjr(void)
{
    float llrs[LLRS], output[BITS];
    const float* streamed;
    softphy_bcjr* decoder;
    size_t count;

    for (size_t i = 0; i < LLRS; i++)
        llrs[i] = CODED[i] == '1' ? 1.0f : -1.0f;
    llrs[9] = -llrs[9];
    CHECK_REFUSED(
        softphy_bcjr_new("code_rate=1/3", &decoder), SOFTPHY_ERROR_PARAMETER, "3/4");
    CHECK_OK(softphy_bcjr_new("terminated=true", &decoder));
    check_refusals(decoder, llrs);
    CHECK_OK(softphy_bcjr_decode(decoder, llrs, LLRS, NULL, 0, output, BITS, &count));
    CHECK(count == BITS && spells_signal(output));
    CHECK_OK(softphy_bcjr_push(decoder, llrs, LLRS, &streamed, &count));
    CHECK(count == 0);
    CHECK_OK(softphy_bcjr_finish(decoder, &streamed, &count));
    CHECK(count == BITS && spells_signal(streamed));
    softphy_bcjr_free(decoder);
    softphy_bcjr_free(NULL);
}
