/* Receivers and transmitters. Each radio's header has the functions that make them. */

#ifndef SOFTPHY_RADIO_H
#define SOFTPHY_RADIO_H

#include <softphy/frame.h>

typedef struct softphy_receiver softphy_receiver;
typedef struct softphy_transmitter softphy_transmitter;

/* A total since the object was made. */
typedef struct softphy_counter {
    const char* name;
    uint64_t value;
} softphy_counter;

/* Takes the next samples of the stream, cut anywhere, and counts the frames that they
 * complete. Samples that are not finite count as silence. */
SOFTPHY_EXTERN softphy_status softphy_receiver_push(softphy_receiver* receiver,
                                                    const softphy_sample* samples,
                                                    size_t sample_count,
                                                    size_t* frame_count);

/* Ends the stream, and counts the frames that this completes. A new one may follow. */
SOFTPHY_EXTERN softphy_status softphy_receiver_finish(softphy_receiver* receiver,
                                                      size_t* frame_count);

/* One of the frames that the latest push or finish counted. Valid until the next. */
SOFTPHY_EXTERN softphy_status softphy_receiver_frame(softphy_receiver* receiver,
                                                     size_t index,
                                                     const softphy_frame** frame);

/* The receiver's totals. Valid until the next call of this function. */
SOFTPHY_EXTERN softphy_status softphy_receiver_counters(softphy_receiver* receiver,
                                                        const softphy_counter** counters,
                                                        size_t* count);

SOFTPHY_EXTERN void softphy_receiver_free(softphy_receiver* receiver);

/* The burst for a PSDU that already ends in its FCS, at a mean power of about 1. Valid
 * until the next call of this function. */
SOFTPHY_EXTERN softphy_status
softphy_transmitter_modulate(softphy_transmitter* transmitter,
                             const uint8_t* psdu,
                             size_t psdu_bytes,
                             const softphy_sample** samples,
                             size_t* sample_count);

SOFTPHY_EXTERN void softphy_transmitter_free(softphy_transmitter* transmitter);

#endif
