#include "client.h"

void check_carrier(void)
{
    /* A window of four samples, of which two of power 1 exceed the threshold. */
    const char* options = "window_seconds=1e-6,threshold_dbfs=-4";
    const softphy_sample samples[12] = { [5] = { 1, 0 }, [6] = { 0, 1 } };
    softphy_carrier_sense* sense;
    const softphy_carrier_change* changes;
    size_t count;

    CHECK_REFUSED(softphy_carrier_sense_new(4e6, "sensing=smell", &sense),
                  SOFTPHY_ERROR_PARAMETER,
                  "sensing");
    CHECK_REFUSED(softphy_carrier_sense_push(sense, samples, 1, &changes, &count),
                  SOFTPHY_ERROR_NULL,
                  "sense");

    CHECK_OK(softphy_carrier_sense_new(4e6, options, &sense));
    CHECK_REFUSED(softphy_carrier_sense_push(sense, samples, 12, NULL, &count),
                  SOFTPHY_ERROR_NULL,
                  "changes");
    CHECK_OK(softphy_carrier_sense_push(sense, samples, 12, &changes, &count));
    CHECK(count == 2 && changes[0].busy && changes[0].offset == 7);
    CHECK(!changes[1].busy && changes[1].offset == 10 && changes[1].power_dbfs < -6);
    softphy_carrier_sense_free(sense);
}
