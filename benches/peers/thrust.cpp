// Thrust's algorithms on its TBB backend.
#include <cstdint>

#include <thrust/copy.h>
#include <thrust/partition.h>
#include <thrust/scan.h>
#include <thrust/sort.h>
#include <thrust/system/tbb/execution_policy.h>

namespace {
constexpr auto is_low = [](uint32_t x) { return x < 1u << 31; };
}

extern "C" {
void thrust_scan(const uint32_t *from, uint32_t *to, int64_t n) {
  thrust::inclusive_scan(thrust::tbb::par, from, from + n, to);
}

int64_t thrust_filter(const uint32_t *from, uint32_t *to, int64_t n) {
  return thrust::copy_if(thrust::tbb::par, from, from + n, to, is_low) - to;
}

int64_t thrust_partition(const uint32_t *from, uint32_t *low, uint32_t *high, int64_t n) {
  return thrust::stable_partition_copy(thrust::tbb::par, from, from + n, low, high, is_low).first - low;
}

void thrust_sort(uint32_t *keys, int64_t n) { thrust::sort(thrust::tbb::par, keys, keys + n); }
}
