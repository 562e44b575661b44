/* What radios there are, and what each takes.
 *
 * `radio` is a name such as "802154", "80211" or "lead", or an alias such as "zigbee" or
 * "wifi", in any letter case. */

#ifndef SOFTPHY_DESCRIPTOR_H
#define SOFTPHY_DESCRIPTOR_H

#include <softphy/core.h>

/* One option of a receiver or a transmitter. Its texts last for good. */
typedef struct softphy_option {
    const char* name;
    const char* kind;          /* "flag", "integer", "real", "choice" or "text" */
    const char* default_value; /* as `options` would have it */
    const char* values;        /* in words, such as "1 to 256" */
    const char* help;
    bool per_frame; /* whether softphy_transmitter_modulate_with takes it */
} softphy_option;

/* The name of each radio in turn, from index 0, and then null. */
SOFTPHY_EXTERN const char* softphy_radio_name(size_t index);

/* The format of the radio's frames, as softphy_frame names it: "80211" for "wifi". */
SOFTPHY_EXTERN softphy_status softphy_radio_phy(const char* radio, const char** phy);

/* The options of a radio's receiver, or of its transmitter. `count` is set even if they
 * do not fit. */
SOFTPHY_EXTERN softphy_status softphy_radio_options(const char* radio,
                                                    bool of_transmitter,
                                                    softphy_option* options,
                                                    size_t capacity,
                                                    size_t* count);

/* The radio's usual sample rate, with the `options` of either end. */
SOFTPHY_EXTERN softphy_status softphy_radio_sample_rate(const char* radio,
                                                        const char* options,
                                                        double* sample_rate);

/* How long the burst for a PSDU lasts, from a transmitter with these `options`. */
SOFTPHY_EXTERN softphy_status softphy_radio_airtime(const char* radio,
                                                    double sample_rate,
                                                    const char* options,
                                                    size_t psdu_bytes,
                                                    double* seconds);

#endif
