#ifndef CLIENT_H
#define CLIENT_H

#include <softphy.h>
#include <string.h>

/* Runs every area's checks, and returns how many failed. */
int run_client(void);

void report_failure(const char* file, int line, const char* condition);

/* A new receiver with "llrs=true" finds `psdu` in `burst`, and gives it any `extra`. */
void check_reception(softphy_receiver* receiver,
                     const softphy_sample* burst,
                     size_t length,
                     const uint8_t* psdu,
                     size_t psdu_bytes,
                     const char* extra);

/* Leaves the calling function unless `condition` holds. */
#define CHECK(condition)                                    \
    do {                                                    \
        if (!(condition)) {                                 \
            report_failure(__FILE__, __LINE__, #condition); \
            return;                                         \
        }                                                   \
    } while (0)

#define CHECK_OK(call) CHECK((call) == SOFTPHY_OK)

/* `call` fails with `status`, and its message has `cause` in it. */
#define CHECK_REFUSED(call, status, cause) \
    CHECK((call) == (status) && strstr(softphy_last_error(), cause))

#endif
