
#include <stdint.h>
#include <string.h>

#ifdef __AVX512F__
#include <immintrin.h>
#elif defined __AVX2__
/* Builtins stand in for that header, which takes longer to compile than most kernels. */
typedef int32_t eight_ints __attribute__((vector_size(32)));
typedef float eight_floats __attribute__((vector_size(32)));

/* For each byte, the positions of its set bits, four bits for each. */
#define AT(m, bit, higher) ((higher) << 4 * ((m) >> bit & 1) | bit * ((m) >> bit & 1))
#define SET_1(m) AT(m, 0, AT(m, 1, AT(m, 2, AT(m, 3, AT(m, 4, AT(m, 5, AT(m, 6, AT(m, 7, 0u))))))))
#define SET_4(m) SET_1(m), SET_1(m + 1), SET_1(m + 2), SET_1(m + 3)
#define SET_16(m) SET_4(m), SET_4(m + 4), SET_4(m + 8), SET_4(m + 12)
#define SET_64(m) SET_16(m), SET_16(m + 16), SET_16(m + 32), SET_16(m + 48)
static const uint32_t set_bits[256] = {SET_64(0), SET_64(64), SET_64(128), SET_64(192)};
#endif

/* Stores the `count` elements among the first `len` of `from` whose flags are 1. Each has `size`
 * bytes, and in `from` it starts a cell of `cell` bytes. */
static inline __attribute__((always_inline)) void
pack(char *to, const char *from, const uint32_t *flags, int64_t len, int64_t count, int size, int cell) {
  int64_t at = 0, done = 0;
#ifdef __AVX512F__
  for (; size == cell && at + 16 <= len; at += 16) {
    const __m512i words = _mm512_loadu_si512(flags + at);
    const unsigned all = _mm512_test_epi32_mask(words, words);
    for (int lane = 0; lane < 16; lane += 64 / size) {
      const unsigned kept = size == 4 ? all : all >> lane & 0xff;
      const unsigned first = (1u << __builtin_popcount(kept)) - 1;
      const __m512i values = _mm512_loadu_si512(from + (at + lane) * size);
      /* Some processors are very slow to compress straight into memory. */
      if (size == 4)
        _mm512_mask_storeu_epi32(to + done * 4, first, _mm512_maskz_compress_epi32(kept, values));
      else
        _mm512_mask_storeu_epi64(to + done * 8, first, _mm512_maskz_compress_epi64(kept, values));
      done += __builtin_popcount(kept);
    }
  }
#elif defined __AVX2__
  /* A whole vector is stored, so this stops while what it spoils is still to be written. */
  for (; size == cell && done + 32 / size <= count; at += 32 / size) {
    const uint32_t *own = flags + at;
    eight_ints words = {own[0], own[0], own[1], own[1], own[2], own[2], own[3], own[3]}, values;
    if (size == 4) memcpy(&words, own, sizeof words);
    const unsigned kept = __builtin_ia32_movmskps256((eight_floats)-words);
    const eight_ints order = (int32_t)set_bits[kept] >> (eight_ints){0, 4, 8, 12, 16, 20, 24, 28};
    memcpy(&values, from + at * size, sizeof values);
    values = __builtin_ia32_permvarsi256(values, order);
    memcpy(to + done * size, &values, sizeof values);
    done += (unsigned)__builtin_popcount(kept) / (size / 4u);
  }
#endif
  for (; done < count; done += flags[at++]) memcpy(to + done * size, from + at * cell, size);
}
