/* The receivers and transmitters of all radios. softphy/descriptor.h lists the radios and
 * their options, as does docs/options.md. */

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

/* A receiver of the radio with this name, such as "zigbee" or "80211". */
SOFTPHY_EXTERN softphy_status softphy_receiver_new(const char* radio,
                                                   double sample_rate,
                                                   const char* options,
                                                   softphy_receiver** receiver);

/* How many streams the receiver takes: its option `antennas`, or 1. */
SOFTPHY_EXTERN softphy_status softphy_receiver_antennas(softphy_receiver* receiver,
                                                        size_t* antennas);

/* Takes the next samples of the stream, cut anywhere, and counts the frames that they
 * complete. Samples that are not finite count as silence. */
SOFTPHY_EXTERN softphy_status softphy_receiver_push(softphy_receiver* receiver,
                                                    const softphy_sample* samples,
                                                    size_t sample_count,
                                                    size_t* frame_count);

/* As softphy_receiver_push, with `sample_count` samples from each antenna. Offsets count
 * the samples of one. */
SOFTPHY_EXTERN softphy_status
softphy_receiver_push_antennas(softphy_receiver* receiver,
                               const softphy_sample* const* streams,
                               size_t stream_count,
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

/* A transmitter of the radio with this name. */
SOFTPHY_EXTERN softphy_status softphy_transmitter_new(const char* radio,
                                                      double sample_rate,
                                                      const char* options,
                                                      softphy_transmitter** transmitter);

/* The burst for a PSDU that already ends in its FCS, at a mean power of about 1. Valid
 * until the transmitter's next burst. */
SOFTPHY_EXTERN softphy_status
softphy_transmitter_modulate(softphy_transmitter* transmitter,
                             const uint8_t* psdu,
                             size_t psdu_bytes,
                             const softphy_sample** samples,
                             size_t* sample_count);

/* The same, with `options` such as "encoding=4,postamble=true" for this frame alone. */
SOFTPHY_EXTERN softphy_status
softphy_transmitter_modulate_with(softphy_transmitter* transmitter,
                                  const uint8_t* psdu,
                                  size_t psdu_bytes,
                                  const char* options,
                                  const softphy_sample** samples,
                                  size_t* sample_count);

SOFTPHY_EXTERN void softphy_transmitter_free(softphy_transmitter* transmitter);

#endif
