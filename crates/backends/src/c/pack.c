
#include <stdint.h>
#include <string.h>

#ifdef __AVX512F__
#include <immintrin.h>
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
#endif
  for (; done < count; done += flags[at++]) memcpy(to + done * size, from + at * cell, size);
}
