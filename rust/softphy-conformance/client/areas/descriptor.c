#include "client.h"

enum { MAX_OPTIONS = 32, QUIET_SAMPLES = 64 };

/* The catalogued check value of CRC-32, after its message. */
static const uint8_t PSDU[] = "123456789\x26\x39\xf4\xcb";
enum { PSDU_BYTES = sizeof PSDU - 1 };

static void check_listing(void)
{
    softphy_option options[MAX_OPTIONS];
    size_t count, radios = 0;
    double rate;

    for (; softphy_radio_name(radios); radios++)
        CHECK_OK(softphy_radio_sample_rate(softphy_radio_name(radios), NULL, &rate));
    CHECK(radios >= 4);
    CHECK_OK(softphy_radio_sample_rate("WiFi", "bandwidth=10e6", &rate));
    CHECK(rate == 10e6);
    CHECK_REFUSED(softphy_radio_options("wifi", true, NULL, 0, &count),
                  SOFTPHY_ERROR_SHORT_BUFFER,
                  "options");
    CHECK_OK(softphy_radio_options("wifi", true, options, count, &count));
    CHECK(!strcmp(options[0].name, "encoding") && !strcmp(options[0].kind, "integer"));
    CHECK(!strcmp(options[0].values, "0 to 7") && options[0].per_frame);
    CHECK_REFUSED(
        softphy_radio_sample_rate("lora", NULL, &rate), SOFTPHY_ERROR_PARAMETER, "80211");
    CHECK_REFUSED(
        softphy_radio_sample_rate(NULL, NULL, &rate), SOFTPHY_ERROR_NULL, "radio");
}

static void check_settings_for_one_frame(softphy_transmitter* transmitter,
                                         softphy_receiver* receiver)
{
    const char* fast = "encoding=7,postamble=true";
    const softphy_sample* burst;
    size_t length;
    double seconds;

    CHECK_OK(softphy_transmitter_modulate_with(
        transmitter, PSDU, PSDU_BYTES, fast, &burst, &length));
    CHECK(length == 400 + 80 + 640 + 1);
    CHECK_OK(softphy_radio_airtime("wifi", 20e6, fast, PSDU_BYTES, &seconds));
    CHECK((size_t)(seconds * 20e6 + 0.5) == length);
    CHECK_REFUSED(softphy_transmitter_modulate_with(
                      transmitter, PSDU, PSDU_BYTES, "bandwidth=5e6", &burst, &length),
                  SOFTPHY_ERROR_PARAMETER,
                  "bandwidth");
    CHECK_OK(
        softphy_transmitter_modulate(transmitter, PSDU, PSDU_BYTES, &burst, &length));
    CHECK(length == 400 + 6 * 80 + 1);
    check_reception(receiver, burst, length, PSDU, PSDU_BYTES, "encoding");
}

static void check_streams(softphy_receiver* receiver)
{
    static const softphy_sample quiet[QUIET_SAMPLES];
    const softphy_sample* streams[] = { quiet, quiet };
    size_t count;

    CHECK_OK(softphy_receiver_antennas(receiver, &count));
    CHECK(count == 1);
    CHECK_OK(softphy_receiver_push_antennas(receiver, streams, 1, QUIET_SAMPLES, &count));
    CHECK_REFUSED(
        softphy_receiver_push_antennas(receiver, streams, 2, QUIET_SAMPLES, &count),
        SOFTPHY_ERROR_INPUT,
        "antennas");
}

void check_descriptor(void)
{
    softphy_transmitter* transmitter;
    softphy_receiver* receiver;

    check_listing();
    CHECK_OK(softphy_transmitter_new("wifi", 20e6, NULL, &transmitter));
    CHECK_OK(softphy_receiver_new("802.11", 20e6, "llrs=true", &receiver));
    check_settings_for_one_frame(transmitter, receiver);
    check_streams(receiver);
    softphy_receiver_free(receiver);
    softphy_transmitter_free(transmitter);
}
