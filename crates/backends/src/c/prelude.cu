// Written by algiz. Compile it with --fmad=false, so that a product and a sum are rounded apart.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int i32;
typedef long long i64;
typedef float f32;
typedef double f64;

#define ALGIZ_INLINE static __device__ __forceinline__
#define ALGIZ_FUNCTION static __device__ __noinline__

#define ALGIZ_NO_UNROLL _Pragma("unroll 1")
#define ALGIZ_NO_VECTORS

template <int N> struct Words {
  u32 word[N];
  __device__ u32 operator[](int at) const { return word[at]; }
};

ALGIZ_INLINE f32 as_f32(u32 x) { return __uint_as_float(x); }
ALGIZ_INLINE f64 as_f64(u64 x) { return __longlong_as_double((i64)x); }
ALGIZ_INLINE u32 bits_of_f32(f32 x) { return __float_as_uint(x); }
ALGIZ_INLINE u64 bits_of_f64(f64 x) { return (u64)__double_as_longlong(x); }

ALGIZ_INLINE i32 pop_count(u32 x) { return __popc(x); }
ALGIZ_INLINE i32 leading_zeros(u32 x) { return __clz((i32)x); }
ALGIZ_INLINE i32 trailing_zeros(u32 x) { return __clz((i32)__brev(x)); }

template <class T> ALGIZ_INLINE T atomic_get(const T *cell) { return *(const volatile T *)cell; }
template <class T, class X> ALGIZ_INLINE void atomic_put(T *cell, X x) { *(volatile T *)cell = x; }
#define atomic_add atomicAdd
#define atomic_min atomicMin
#define atomic_max atomicMax
#define atomic_and atomicAnd
#define atomic_or atomicOr
#define atomic_xor atomicXor
#define atomic_swap atomicExch
#define atomic_swap_if atomicCAS

#define barrier __syncthreads

template <class T> ALGIZ_INLINE T uniform_get(const T *cell) {
  barrier();
  const T value = *cell;
  barrier();
  return value;
}

// A kernel with these has whole warps, and all their lanes arrive together.
#define shuffle(x, lane) __shfl_sync(~0u, x, lane)
#define shuffle_up(x, distance) __shfl_up_sync(~0u, x, distance)

ALGIZ_INLINE f32 plus(f32 a, f32 b) { return a + b; }
ALGIZ_INLINE u32 plus(u32 a, u32 b) { return a + b; }
ALGIZ_INLINE i32 plus(i32 a, i32 b) { return (i32)((u32)a + (u32)b); }

template <class T> ALGIZ_INLINE T warp_prefix_sum(T x) {
  for (u32 distance = 1; distance < 32; distance *= 2) {
    const T below = shuffle_up(x, distance);
    if (threadIdx.x % 32 >= distance) x = plus(below, x);
  }
  return x;
}

template <class T> ALGIZ_INLINE T warp_sum(T x) { return shuffle(warp_prefix_sum(x), 31); }
