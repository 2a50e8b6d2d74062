/* What a C programmer would write, on all cores with OpenMP. */
#include <math.h>
#include <omp.h>
#include <stdint.h>
#include <string.h>

void hand_copy(const uint32_t *from, uint32_t *to, int64_t n) {
#pragma omp parallel
  {
    const int64_t thread = omp_get_thread_num(), threads = omp_get_num_threads();
    const int64_t start = n * thread / threads, end = n * (thread + 1) / threads;
    memcpy(to + start, from + start, (end - start) * sizeof *to);
  }
}

void hand_sparse_product(int64_t rows, const float *restrict values, const int64_t *restrict starts,
                         const int64_t *restrict columns, const float *restrict x, float *restrict y) {
#pragma omp parallel for schedule(guided, 64)
  for (int64_t row = 0; row < rows; row++) {
    float sum = 0;
    for (int64_t at = starts[row]; at < starts[row + 1]; at++) sum += values[at] * x[columns[at]];
    y[row] = sum;
  }
}

void hand_kmeans(int64_t rows, int64_t k, int64_t width, const float *restrict centres,
                 const float *restrict values, const int64_t *restrict starts,
                 const int64_t *restrict columns, int64_t *restrict nearest) {
  float lengths[k];
  for (int64_t c = 0; c < k; c++) {
    lengths[c] = 0;
    for (int64_t j = 0; j < width; j++) lengths[c] += centres[c * width + j] * centres[c * width + j];
  }
#pragma omp parallel for schedule(guided, 64)
  for (int64_t row = 0; row < rows; row++) {
    float least = INFINITY;
    int64_t best = 0;
    for (int64_t c = 0; c < k; c++) {
      float total = 0;
      for (int64_t at = starts[row]; at < starts[row + 1]; at++)
        total += (values[at] - 2 * centres[c * width + columns[at]]) * values[at];
      if (lengths[c] + total < least) least = lengths[c] + total, best = c;
    }
    nearest[row] = best;
  }
}
