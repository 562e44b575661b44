/* The soft-output decoder of the K=7 (133, 171) convolutional code.
 *
 * Log-likelihood ratios (LLRs) are positive for 1, and may have any scale. NaN says
 * nothing, and infinity is certainty. A block starts in state 0. */

#ifndef SOFTPHY_BCJR_H
#define SOFTPHY_BCJR_H

#include <softphy/core.h>

typedef struct softphy_bcjr softphy_bcjr;

/* Options, defaults first:
 *   terminated  false, true: whether a block ends in six zeros
 *   code_rate   1/2, 2/3, 3/4, 5/6
 *   algorithm   max-log, log-map
 *   block_bits  0, or the outputs of each block that is pushed */
SOFTPHY_EXTERN softphy_status softphy_bcjr_new(const char* options,
                                               softphy_bcjr** decoder);

/* Decodes one block: from the LLRs of the bits that were sent (A, B, A, ...) to one for
 * each input bit. `priors` has one for each input bit too, or `prior_count` is 0.
 * `output` must not overlap either. `output_count` is set even if `capacity` is too
 * small, to say what would do. */
SOFTPHY_EXTERN softphy_status softphy_bcjr_decode(softphy_bcjr* decoder,
                                                  const float* llrs,
                                                  size_t llr_count,
                                                  const float* priors,
                                                  size_t prior_count,
                                                  float* output,
                                                  size_t capacity,
                                                  size_t* output_count);

/* Takes the next LLRs of a stream of blocks, and gives the outputs that they complete.
 * Those are valid until the next push or finish. */
SOFTPHY_EXTERN softphy_status softphy_bcjr_push(softphy_bcjr* decoder,
                                                const float* llrs,
                                                size_t llr_count,
                                                const float** output,
                                                size_t* output_count);

/* Gives the outputs that remain at the end of the stream. A new one may follow. */
SOFTPHY_EXTERN softphy_status softphy_bcjr_finish(softphy_bcjr* decoder,
                                                  const float** output,
                                                  size_t* output_count);

SOFTPHY_EXTERN void softphy_bcjr_free(softphy_bcjr* decoder);

#endif
