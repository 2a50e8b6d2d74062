/* The loops of examples/simple_sorts.fut, to be built at -O2. */
#include <stdint.h>

void hand_insertion_sort(int32_t *xs, int64_t n) {
  for (int64_t i = 0; i < n; i++) {
    const int32_t x = xs[i];
    int64_t j = i;
    for (; j > 0 && xs[j - 1] > x; j--) xs[j] = xs[j - 1];
    xs[j] = x;
  }
}

void hand_bubble_sort(int32_t *xs, int64_t n) {
  for (int64_t done = 0; done < n; done++) {
    for (int64_t j = 0; j < n - 1 - done; j++) {
      const int32_t left = xs[j], right = xs[j + 1];
      if (left > right) xs[j] = right, xs[j + 1] = left;
    }
  }
}
