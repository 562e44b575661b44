#include "client.h"
#include <stdio.h>

#define AREA(name) void check_##name(void);
AREAS
#undef AREA

static int failures;

void report_failure(const char* file, int line, const char* condition)
{
    fprintf(stderr, "%s:%d: %s\n", file, line, condition);
    fprintf(stderr, "  last error: %s\n", softphy_last_error());
    failures++;
}

int run_client(void)
{
#define AREA(name) check_##name();
    AREAS
    return failures;
}
