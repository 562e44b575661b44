/* A received frame, with a confidence for each symbol. */

#ifndef SOFTPHY_FRAME_H
#define SOFTPHY_FRAME_H

#include <softphy/core.h>

/* What an extra's `data` points to. Skip an extra whose type you do not know. */
typedef enum softphy_type {
    SOFTPHY_TYPE_BOOL = 0,   /* one bool */
    SOFTPHY_TYPE_INT64 = 1,  /* one int64_t */
    SOFTPHY_TYPE_UINT64 = 2, /* one uint64_t */
    SOFTPHY_TYPE_DOUBLE = 3, /* one double */
    SOFTPHY_TYPE_BYTES = 4,  /* `count` of uint8_t */
    SOFTPHY_TYPE_FLOATS = 5, /* `count` of float */
    SOFTPHY_TYPE_SAMPLES = 6 /* `count` of softphy_sample */
} softphy_type;

/* Metadata that only some radios give, such as "lqi" or "csi". */
typedef struct softphy_extra {
    const char* name;
    softphy_type kind;
    const void* data;
    size_t count;
} softphy_extra;

/* Only the library makes these, so later releases may add fields at the end. */
typedef struct softphy_frame {
    const char* phy;     /* "802154", "80211" or "dqpsk" */
    const uint8_t* psdu; /* the best guess, FCS included */
    size_t psdu_bytes;
    size_t fcs_bytes;
    bool fcs_ok;
    /* One per symbol, low bits of a byte first. Hint h, from 0 to 15, promises that
     * its symbol is wrong with probability at most 2^-h. */
    const uint8_t* hints;
    size_t hint_count;
    size_t hint_bits;  /* bits in a symbol */
    const float* llrs; /* one per bit, positive for 1; null unless asked for */
    size_t llr_count;
    uint64_t offset; /* the input sample at which the preamble starts */
    uint64_t duration_samples;
    const char* sync; /* "preamble" or "postamble": the end that was found */
    double snr_db;
    double rssi_dbfs;
    double frequency_offset_hz;
    const softphy_extra* extras;
    size_t extra_count;
} softphy_frame;

#endif
