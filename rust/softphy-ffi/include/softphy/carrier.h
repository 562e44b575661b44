/* Carrier sense: whether the channel is busy, by its energy or by a preamble. */

#ifndef SOFTPHY_CARRIER_H
#define SOFTPHY_CARRIER_H

#include <softphy/core.h>

typedef struct softphy_carrier_sense softphy_carrier_sense;

typedef struct softphy_carrier_change {
    uint64_t offset;   /* how many samples had been pushed when this was decided */
    double power_dbfs; /* the mean power of the window that ends there */
    bool busy;         /* what the channel has become */
} softphy_carrier_change;

/* A detector that takes the channel to be free. The options are phy, sensing,
 * window_seconds, threshold_dbfs and margin_db, as in docs/carrier-sense.md. */
SOFTPHY_EXTERN softphy_status softphy_carrier_sense_new(double sample_rate,
                                                        const char* options,
                                                        softphy_carrier_sense** sense);

/* Takes the next samples, and gives what changed. That is valid until the next push. */
SOFTPHY_EXTERN softphy_status
softphy_carrier_sense_push(softphy_carrier_sense* sense,
                           const softphy_sample* samples,
                           size_t sample_count,
                           const softphy_carrier_change** changes,
                           size_t* change_count);

SOFTPHY_EXTERN void softphy_carrier_sense_free(softphy_carrier_sense* sense);

#endif
