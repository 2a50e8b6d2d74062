/* Written by algiz. It is C11 with the atomics and attributes of GCC and Clang. */

/* A product and a sum are rounded apart, unless the program asks for `fma`. And GCC must not turn
 * selects back into branches, which makes a partition three times slower, nor swap neighbours as one
 * vector, which stalls the next load and makes a bubble sort five times slower. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#else
#pragma GCC optimize("fp-contract=off", "no-split-paths", "no-thread-jumps", "no-tree-slp-vectorize")
#endif

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wtype-limits"

#define ALGIZ_INLINE static inline __attribute__((always_inline, unused))
#define ALGIZ_FUNCTION static __attribute__((noinline, unused))

/* These go before a loop, and at the start of its body. */
#define ALGIZ_NO_UNROLL _Pragma("GCC unroll 1")
#define ALGIZ_NO_VECTORS __asm__("")

/* One kernel may see as integers what another sees as floats, so elements may alias. */
#define ALGIZ_TYPE(name, type) \
  typedef type name;           \
  typedef type __attribute__((may_alias)) any_##name
ALGIZ_TYPE(u8, uint8_t);
ALGIZ_TYPE(u16, uint16_t);
ALGIZ_TYPE(u32, uint32_t);
ALGIZ_TYPE(u64, uint64_t);
ALGIZ_TYPE(i32, int32_t);
ALGIZ_TYPE(i64, int64_t);
ALGIZ_TYPE(f32, float);
ALGIZ_TYPE(f64, double);

ALGIZ_INLINE f32 as_f32(u32 x) { return (union { u32 from; f32 to; }){x}.to; }
ALGIZ_INLINE f64 as_f64(u64 x) { return (union { u64 from; f64 to; }){x}.to; }
ALGIZ_INLINE u32 bits_of_f32(f32 x) { return (union { f32 from; u32 to; }){x}.to; }
ALGIZ_INLINE u64 bits_of_f64(f64 x) { return (union { f64 from; u64 to; }){x}.to; }

ALGIZ_INLINE i32 pop_count(u32 x) { return __builtin_popcount(x); }
ALGIZ_INLINE i32 leading_zeros(u32 x) { return x ? __builtin_clz(x) : 32; }
ALGIZ_INLINE i32 trailing_zeros(u32 x) { return x ? __builtin_ctz(x) : 32; }

#define atomic_get(cell) __atomic_load_n(cell, __ATOMIC_RELAXED)
#define atomic_put(cell, x) __atomic_store_n(cell, x, __ATOMIC_RELAXED)
#define atomic_add(cell, x) __atomic_fetch_add(cell, x, __ATOMIC_RELAXED)
#define atomic_and(cell, x) __atomic_fetch_and(cell, x, __ATOMIC_RELAXED)
#define atomic_or(cell, x) __atomic_fetch_or(cell, x, __ATOMIC_RELAXED)
#define atomic_xor(cell, x) __atomic_fetch_xor(cell, x, __ATOMIC_RELAXED)
#define atomic_swap(cell, x) __atomic_exchange_n(cell, x, __ATOMIC_RELAXED)
#define atomic_swap_if(cell, expected, x) __sync_val_compare_and_swap(cell, expected, x)

/* A workgroup has one thread. */
#define barrier() ((void)0)
#define uniform_get(cell) (*(cell))
