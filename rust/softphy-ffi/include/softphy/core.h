/* Types and rules that the whole interface shares.
 *
 * - A function that can fail returns a softphy_status, and leaves its object as it was.
 * - A null pointer is an error and never a crash. An empty array may be null.
 * - A handle comes from a _new function, which stores null on failure, and goes back
 *   to its _free function, which accepts null. One thread at a time may use it.
 * - An array that a handle gives out belongs to that handle. Names last for good.
 * - `options` is null or text such as "hints=hamming,llrs=true". An unknown name is an
 *   error, and what is left out has its default.
 */

#ifndef SOFTPHY_CORE_H
#define SOFTPHY_CORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define SOFTPHY_EXTERN extern "C"
#else
#define SOFTPHY_EXTERN extern
#endif

/* These numbers never change. Later releases may add more. */
typedef enum softphy_status {
    SOFTPHY_OK = 0,
    SOFTPHY_ERROR_NULL = 1,         /* a pointer that is needed is null */
    SOFTPHY_ERROR_PARAMETER = 2,    /* a setting is unknown or out of range */
    SOFTPHY_ERROR_INPUT = 3,        /* the data is malformed */
    SOFTPHY_ERROR_SHORT_BUFFER = 4, /* the caller's array cannot hold the result */
    SOFTPHY_ERROR_INTERNAL = 5      /* a fault in softphy; free the handle */
} softphy_status;

/* Laid out as C's float complex and C++'s std::complex<float>. */
typedef struct softphy_sample {
    float re;
    float im;
} softphy_sample;

/* The cause of this thread's latest failure. Valid until its next one. */
SOFTPHY_EXTERN const char* softphy_last_error(void);

/* The release, such as "0.1.0". */
SOFTPHY_EXTERN const char* softphy_version(void);

/* The vector path that new objects take: "portable", "avx2" or "avx512". It fails if
 * the environment variable SOFTPHY_SIMD names one that this processor lacks. */
SOFTPHY_EXTERN softphy_status softphy_simd_path(const char** name);

#endif
