#include "client.h"

enum { BITS = 1000, CHECKSUM_BITS = 32 };

void check_feedback(void)
{
    uint8_t bad[BITS] = { 0 };
    softphy_chunk chunks[2];
    size_t count = 0;

    /* A gap of two good bits is cheaper to resend than to describe; one of 780 is not. */
    memset(bad + 100, 1, 8);
    memset(bad + 110, 1, 10);
    memset(bad + 900, 255, 4);
    CHECK_OK(softphy_feedback_chunks(bad, BITS, CHECKSUM_BITS, chunks, 2, &count));
    CHECK(count == 2 && chunks[0].start == 100 && chunks[0].end == 120);
    CHECK(chunks[1].start == 900 && chunks[1].end == 904);

    count = 0;
    CHECK_REFUSED(softphy_feedback_chunks(bad, BITS, CHECKSUM_BITS, chunks, 1, &count),
                  SOFTPHY_ERROR_SHORT_BUFFER,
                  "room for 1");
    CHECK(count == 2);
    CHECK_REFUSED(softphy_feedback_chunks(bad, BITS, CHECKSUM_BITS, NULL, 2, &count),
                  SOFTPHY_ERROR_NULL,
                  "chunks");
    CHECK_REFUSED(softphy_feedback_chunks(NULL, BITS, CHECKSUM_BITS, chunks, 2, &count),
                  SOFTPHY_ERROR_NULL,
                  "bad");
    CHECK_REFUSED(softphy_feedback_chunks(bad, BITS, CHECKSUM_BITS, chunks, 2, NULL),
                  SOFTPHY_ERROR_NULL,
                  "count");
    CHECK_OK(softphy_feedback_chunks(NULL, 0, CHECKSUM_BITS, NULL, 0, &count));
    CHECK(count == 0);
}
