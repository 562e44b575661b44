#include "client.h"

void check_preamble(void)
{
    const uint64_t preambles[] = { 0x0f, 0xa6 };
    /* Two bits, then 0xa6 with its last bit wrong. */
    const uint8_t bits[] = { 1, 1, 1, 0, 1, 0, 0, 1, 1, 1 };
    softphy_preamble_detector* detector;
    const softphy_preamble* found;
    size_t count;

    CHECK_REFUSED(softphy_preamble_detector_new(preambles, 2, 1, 2, &detector),
                  SOFTPHY_ERROR_PARAMETER,
                  "max_errors");
    CHECK(!detector);
    CHECK_REFUSED(softphy_preamble_detector_push(detector, bits, 1, &found, &count),
                  SOFTPHY_ERROR_NULL,
                  "detector");

    CHECK_OK(softphy_preamble_detector_new(preambles, 2, 1, 1, &detector));
    CHECK_OK(softphy_preamble_detector_push(detector, bits, 5, &found, &count));
    CHECK(count == 0);
    CHECK_REFUSED(softphy_preamble_detector_push(detector, bits + 5, 5, NULL, &count),
                  SOFTPHY_ERROR_NULL,
                  "found");
    CHECK_OK(softphy_preamble_detector_push(detector, bits + 5, 5, &found, &count));
    CHECK(count == 1 && found->end == 10 && found->index == 1 && found->errors == 1);
    softphy_preamble_detector_free(detector);
}
