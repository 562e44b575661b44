/* PP-ARQ's choice of what to ask for again. */

#ifndef SOFTPHY_FEEDBACK_H
#define SOFTPHY_FEEDBACK_H

#include <softphy/core.h>

/* The bits from `start` up to, and without, `end`. */
typedef struct softphy_chunk {
    size_t start;
    size_t end;
} softphy_chunk;

/* The cheapest chunks that cover every bad bit, when each good run that is not resent
 * costs a checksum. `bad` has a byte for each bit, not 0 where that bit is doubted.
 *
 * There are at most (bit_count + 1) / 2 chunks. `chunk_count` is set even if they
 * exceed `capacity`, which fails with SOFTPHY_ERROR_SHORT_BUFFER. */
SOFTPHY_EXTERN softphy_status softphy_feedback_chunks(const uint8_t* bad,
                                                      size_t bit_count,
                                                      size_t checksum_bits,
                                                      softphy_chunk* chunks,
                                                      size_t capacity,
                                                      size_t* chunk_count);

#endif
