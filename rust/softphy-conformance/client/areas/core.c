#include "client.h"

static void null_handles_are_refused(void)
{
    const softphy_frame* frame;
    const softphy_counter* counters;
    const softphy_sample* samples;
    size_t count;
    const softphy_status null = SOFTPHY_ERROR_NULL;

    CHECK_REFUSED(softphy_receiver_push(NULL, NULL, 0, &count), null, "receiver");
    CHECK_REFUSED(softphy_receiver_finish(NULL, &count), null, "receiver");
    CHECK_REFUSED(softphy_receiver_frame(NULL, 0, &frame), null, "receiver");
    CHECK_REFUSED(softphy_receiver_counters(NULL, &counters, &count), null, "receiver");
    CHECK_REFUSED(softphy_transmitter_modulate(NULL, NULL, 0, &samples, &count),
                  null,
                  "transmitter");
    CHECK_REFUSED(softphy_simd_path(NULL), null, "name");
    softphy_receiver_free(NULL);
    softphy_transmitter_free(NULL);
}

void check_core(void)
{
    const char* path;

    null_handles_are_refused();
    CHECK(strchr(softphy_version(), '.'));
    CHECK_OK(softphy_simd_path(&path));
    CHECK(strstr("portable avx2 avx512", path));
}
