#include "client.h"

static bool has_extra(const softphy_frame* frame, const char* name)
{
    for (size_t i = 0; i < frame->extra_count; i++)
        if (strcmp(frame->extras[i].name, name) == 0)
            return true;
    return false;
}

static uint64_t counter(softphy_receiver* receiver, const char* name)
{
    const softphy_counter* counters = NULL;
    size_t count = 0;

    softphy_receiver_counters(receiver, &counters, &count);
    for (size_t i = 0; i < count; i++)
        if (strcmp(counters[i].name, name) == 0)
            return counters[i].value;
    return UINT64_MAX;
}

void check_reception(softphy_receiver* receiver,
                     const softphy_sample* burst,
                     size_t length,
                     const uint8_t* psdu,
                     size_t psdu_bytes,
                     const char* extra)
{
    const softphy_frame* frame;
    size_t count;

    CHECK_REFUSED(softphy_receiver_push(receiver, burst, length, NULL),
                  SOFTPHY_ERROR_NULL,
                  "count");
    CHECK_REFUSED(
        softphy_receiver_push(receiver, NULL, 1, &count), SOFTPHY_ERROR_NULL, "samples");
    CHECK_OK(softphy_receiver_push(receiver, burst, length, &count));
    if (count == 0)
        CHECK_OK(softphy_receiver_finish(receiver, &count));
    CHECK(count == 1);
    CHECK_REFUSED(
        softphy_receiver_frame(receiver, 1, &frame), SOFTPHY_ERROR_PARAMETER, "index");
    CHECK_OK(softphy_receiver_frame(receiver, 0, &frame));
    CHECK(frame->fcs_ok && frame->psdu_bytes == psdu_bytes);
    CHECK(memcmp(frame->psdu, psdu, psdu_bytes) == 0);
    CHECK(frame->hint_count * frame->hint_bits == 8 * psdu_bytes);
    CHECK(frame->llr_count == 8 * psdu_bytes);
    for (size_t bit = 0; bit < frame->llr_count; bit++)
        CHECK((frame->llrs[bit] > 0) == (psdu[bit / 8] >> bit % 8 & 1));
    CHECK(strcmp(frame->sync, "preamble") == 0 && (!extra || has_extra(frame, extra)));
    CHECK(counter(receiver, "samples") == length && counter(receiver, "frames_ok") == 1);
}
