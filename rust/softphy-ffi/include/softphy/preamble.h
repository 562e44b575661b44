/* Error-tolerant preamble detection in the bits of any demodulator. */

#ifndef SOFTPHY_PREAMBLE_H
#define SOFTPHY_PREAMBLE_H

#include <softphy/core.h>

typedef struct softphy_preamble_detector softphy_preamble_detector;

typedef struct softphy_preamble {
    uint64_t end;    /* how many bits had been pushed when it ended */
    uint32_t index;  /* which of the detector's preambles it is */
    uint32_t errors; /* how many of its bits were wrong */
} softphy_preamble;

/* A detector of 1 to 16 preambles of `preamble_bytes` (1 to 8) each, which are sent from
 * the most significant bit down. It accepts one with up to `max_errors` wrong bits, if no
 * byte has two. Any two preambles must differ in more than 2 * max_errors bits. */
SOFTPHY_EXTERN softphy_status
softphy_preamble_detector_new(const uint64_t* preambles,
                              size_t preamble_count,
                              size_t preamble_bytes,
                              size_t max_errors,
                              softphy_preamble_detector** detector);

/* Takes the next bits, one in the lowest bit of each byte, and gives the preambles that
 * end in them. These are valid until the next push. */
SOFTPHY_EXTERN softphy_status
softphy_preamble_detector_push(softphy_preamble_detector* detector,
                               const uint8_t* bits,
                               size_t bit_count,
                               const softphy_preamble** found,
                               size_t* found_count);

SOFTPHY_EXTERN void softphy_preamble_detector_free(softphy_preamble_detector* detector);

#endif
