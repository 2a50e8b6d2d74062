/* Written by algiz. Build the C file with, for example,
 *
 *     cc -std=c11 -O3 -march=native -fopenmp -c prefix.c
 *
 * and link with -fopenmp -lm. Without OpenMP it runs on one thread. Do not use -ffast-math.
 *
 * An entry takes its arguments and then where to put its results, with records and tuples split
 * into their parts. An array is a pointer to its elements in row-major order, and its sizes. An
 * entry may overwrite an array that is not `const`. The caller releases each array among the results
 * with `free`. An `f16` is passed as its bits.
 *
 * An entry returns PREFIX_OK, or else leaves its results alone and says why in `error`, unless that
 * is null. Any number of threads may call entries at once.
 */

#ifndef ALGIZ_PREFIX_H
#define ALGIZ_PREFIX_H

#include <stdbool.h>
#include <stdint.h>

#ifndef ALGIZ_RESTRICT
#define ALGIZ_RESTRICT __restrict
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
  PREFIX_OK = 0,
  /* A size is negative or too large, or an array that has elements is null. */
  PREFIX_BAD_ARGUMENT = 2,
  /* The program failed a check. The message names its place in the source. */
  PREFIX_FAILED = 3,
  /* The program needs more memory, or deeper calls, than it can have. */
  PREFIX_TOO_LARGE = 4
};

typedef struct {
  char message[512];
} prefix_error;

/* ENTRIES */
#ifdef __cplusplus
}
#endif

#endif
