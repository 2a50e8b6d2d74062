/* Calls the entries of calls.fut. The leak checker sees whatever a call, failed or not, leaves. */

#include "calls.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(claim) expect(claim, __LINE__)

static calls_error error;

static void expect(bool holds, int line) {
  if (holds) return;
  printf("line %d does not hold; the last error is: %s\n", line, error.message);
  exit(1);
}

static void checks(void) {
  const float xs[] = {1.5f, 2.5f};
  const int64_t good[] = {1, 1, 0}, bad[] = {0, -5};
  float *ys = NULL;
  int64_t n = 0;
  EXPECT(calls_gather(xs, 2, bad, 2, &ys, &n, &error) == CALLS_FAILED && !ys);
  EXPECT(strstr(error.message, "calls.fut:3:") && strstr(error.message, "-5"));
  puts(error.message);
  EXPECT(calls_gather(xs, 2, bad, 2, &ys, &n, NULL) == CALLS_FAILED);
  EXPECT(calls_gather(xs, 2, good, -1, &ys, &n, &error) == CALLS_BAD_ARGUMENT);
  EXPECT(calls_gather(xs, 2, NULL, 3, &ys, &n, &error) == CALLS_BAD_ARGUMENT);
  EXPECT(calls_gather(xs, 2, good, 3, &ys, &n, &error) == CALLS_OK && !*error.message);
  EXPECT(n == 3 && ys[0] == 2.5f && ys[2] == 1.5f);
  free(ys);
}

static void arrays(void) {
  static int8_t bytes[100001];
  int8_t *evens;
  int64_t n, sizes[6];
  for (int i = 0; i < 100001; i++) bytes[i] = (int8_t)(i % 100 - 50);
  EXPECT(!calls_evens(bytes, 100001, &evens, &n, &error) && n == 50001 && evens[49999] == 48);
  free(evens);
  EXPECT(!calls_evens(NULL, 0, &evens, &n, &error) && n == 0);
  free(evens);

  const uint16_t grid[] = {1, 2, 3, 4, 5, 6};
  uint16_t *a, *b, *c;
  int64_t *s = sizes;
  EXPECT(!calls_twice(grid, 2, 3, &a, s, s + 1, &b, s + 2, s + 3, &c, s + 4, s + 5, &error));
  EXPECT(a != b && a != grid && b[5] == 6 && s[4] == 3 && s[5] == 2 && c[1] == 4);
  free(a);
  free(b);
  free(c);
  const int64_t big = INT64_C(1) << 40;
  EXPECT(calls_twice(grid, big, big, &a, s, s + 1, &b, s + 2, s + 3, &c, s + 4, s + 5, NULL) ==
         CALLS_BAD_ARGUMENT);

  static const int32_t constant[] = {7, 8};
  int32_t *updated;
  EXPECT(!calls_set(constant, 2, 1, &updated, &n, &error) && updated[0] == 7 && updated[1] == -3);
  free(updated);
  EXPECT(calls_set(constant, 2, -1, &updated, &n, &error) == CALLS_FAILED);
}

static void scalars_and_limits(void) {
  bool flag;
  float square;
  uint64_t top;
  EXPECT(!calls_mixed_(false, -1.5, UINT64_MAX, &flag, &square, &top, &error));
  EXPECT(flag && square == 2.25f && top == 15);

  int64_t *squares, n;
  EXPECT(calls_squares(INT64_C(1) << 47, &squares, &n, &error) == CALLS_TOO_LARGE);
  int32_t result;
  EXPECT(!calls_recurse(2, &result, &error) && result == 3);
  EXPECT(calls_recurse(1000000, &result, &error) == CALLS_TOO_LARGE);
}

/* Threads race for the first call. No caller can write to a constant, or free it. */
static void constants(void) {
  int wrong = 0;
#pragma omp parallel for num_threads(4) reduction(+ : wrong)
  for (int i = 0; i < 8; i++) {
    int64_t *sums, n;
    float tripled;
    wrong += calls_bump(i % 3, &sums, &n, &tripled, NULL) || sums[i % 3] != 9 ||
             sums[(i + 1) % 3] == 9 || tripled != (i % 3 == 2 ? 9 : 3 * (i % 3));
    free(sums);
  }
  EXPECT(!wrong);
  for (int i = 0; i < 2; i++) {
    int64_t *sums, n;
    EXPECT(!calls_constant(&sums, &n, &error) && n == 4 && sums[3] == 6);
    sums[3] = 0;
    free(sums);
    EXPECT(calls_needs_broken(0, &n, &error) == CALLS_FAILED && strstr(error.message, "index 6"));
  }
}

int main(void) {
  checks();
  arrays();
  scalars_and_limits();
  constants();
  return 0;
}
