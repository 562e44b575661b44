/* Two stages of the IEEE 802.15.4 receiver on their own: from samples to chips, and from
 * chips to symbols. Results are valid until the handle's next call. */

#ifndef SOFTPHY_CHIPS_H
#define SOFTPHY_CHIPS_H

#include <softphy/core.h>

typedef struct softphy_mcm softphy_mcm;
typedef struct softphy_despreader softphy_despreader;

/* The feedforward synchronizer of Mehlan, Chen and Meyr, for 2 to 20 million samples a
 * second. It has no options yet. */
SOFTPHY_EXTERN softphy_status softphy_mcm_new(double sample_rate,
                                              const char* options,
                                              softphy_mcm** mcm);

/* One soft value for each chip, positive where the carrier turned anticlockwise. */
SOFTPHY_EXTERN softphy_status softphy_mcm_push(softphy_mcm* mcm,
                                               const softphy_sample* samples,
                                               size_t sample_count,
                                               const float** chips,
                                               size_t* chip_count);

/* Ends the stream: the chips still held, and up to 32 of silence. */
SOFTPHY_EXTERN softphy_status softphy_mcm_finish(softphy_mcm* mcm,
                                                 const float** chips,
                                                 size_t* chip_count);

SOFTPHY_EXTERN void softphy_mcm_free(softphy_mcm* mcm);

/* Options, defaults first:
 *   code         msk (as from softphy_mcm_push), oqpsk (the standard's chips)
 *   despreading  soft, hard
 *   hints        calibrated, hamming
 *   align        true (to each start-of-frame delimiter), false (to the first chip) */
SOFTPHY_EXTERN softphy_status softphy_despreader_new(const char* options,
                                                     softphy_despreader** despreader);

/* A symbol from 0 to 15, and its hint, for every 32 soft chips of any scale. */
SOFTPHY_EXTERN softphy_status softphy_despreader_push(softphy_despreader* despreader,
                                                      const float* chips,
                                                      size_t chip_count,
                                                      const uint8_t** symbols,
                                                      const uint8_t** hints,
                                                      size_t* symbol_count);

SOFTPHY_EXTERN void softphy_despreader_free(softphy_despreader* despreader);

#endif
