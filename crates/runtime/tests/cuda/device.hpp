// What CUDA C takes for granted, on the host. Blocks run one at a time. The threads of a block are
// fibers that take turns, each running until it must wait for others, so atomics need no care.

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define __shared__ static

static struct {
  unsigned x;
} threadIdx, blockIdx;

namespace emulation {

enum class State { running, at_barrier, at_shuffle, done };

struct Fiber {
  ucontext_t context;
  State state;
  unsigned long long offered;
  char stack[64 << 10];
};

static Fiber fibers[1024];
static ucontext_t scheduler;
static void (*body)(void **);
static void **arguments;

static void wait(State state) {
  fibers[threadIdx.x].state = state;
  swapcontext(&fibers[threadIdx.x].context, &scheduler);
}

static void start() {
  body(arguments);
  fibers[threadIdx.x].state = State::done;
}

// Lets `count` threads go on if all of them are waiting in `state`.
static bool release(unsigned first, unsigned count, State state) {
  for (unsigned at = first; at < first + count; at++)
    if (fibers[at].state != state) return false;
  for (unsigned at = first; at < first + count; at++) fibers[at].state = State::running;
  return true;
}

// False if some threads wait for others that never come.
static bool run_block(unsigned threads) {
  for (unsigned at = 0; at < threads; at++) {
    Fiber &fiber = fibers[at];
    if (!fiber.context.uc_link) getcontext(&fiber.context);
    fiber.context.uc_stack = {fiber.stack, 0, sizeof fiber.stack};
    fiber.context.uc_link = &scheduler;
    fiber.state = State::running;
    makecontext(&fiber.context, start, 0);
  }
  for (bool progress = true; progress;) {
    // Odd blocks take their threads backward, so that a missing barrier shows.
    for (unsigned turn = 0; turn < threads; turn++) {
      threadIdx.x = blockIdx.x % 2 ? threads - 1 - turn : turn;
      Fiber &fiber = fibers[threadIdx.x];
      if (fiber.state == State::running) swapcontext(&scheduler, &fiber.context);
    }
    progress = release(0, threads, State::at_barrier);
    for (unsigned warp = 0; warp + 32 <= threads; warp += 32)
      progress |= release(warp, 32, State::at_shuffle);
  }
  return release(0, threads, State::done);
}

// The driver is given a pointer to each argument.
template <class... Parameters> static void call(void (*kernel)(Parameters...), void **pointers) {
  struct Unpacked {
    Unpacked(void (*function)(Parameters...), Parameters... values) { function(values...); }
  };
  // Braces, unlike parentheses, evaluate in order.
  Unpacked{kernel, *static_cast<Parameters *>(*pointers++)...};
}

template <auto kernel> static bool launch(unsigned blocks, unsigned threads, void **pointers) {
  body = [](void **given) { call(kernel, given); };
  arguments = pointers;
  for (unsigned turn = 0; turn < blocks; turn++) {
    // No order of blocks is promised.
    blockIdx.x = blocks - 1 - turn;
    if (!run_block(threads)) return false;
  }
  return true;
}

template <class To, class From> static To cast(From from) {
  To to{};
  memcpy(&to, &from, sizeof to < sizeof from ? sizeof to : sizeof from);
  return to;
}

template <class T> static T exchange(T value, unsigned lane) {
  fibers[threadIdx.x].offered = cast<unsigned long long>(value);
  wait(State::at_shuffle);
  const T found = cast<T>(fibers[threadIdx.x / 32 * 32 + lane % 32].offered);
  wait(State::at_shuffle);
  return found;
}

} // namespace emulation

#define EXPORT(kernel)                                                                 \
  extern "C" bool launch_##kernel(unsigned blocks, unsigned threads, void **pointers) { \
    return emulation::launch<kernel>(blocks, threads, pointers);                       \
  }

#define __syncthreads() emulation::wait(emulation::State::at_barrier)
#define __shfl_sync(mask, value, lane) emulation::exchange(value, lane)
#define __shfl_up_sync(mask, value, by) \
  emulation::exchange(value, threadIdx.x % 32 < (by) ? threadIdx.x : threadIdx.x - (by))

#define __uint_as_float emulation::cast<float>
#define __float_as_uint emulation::cast<unsigned>
#define __longlong_as_double emulation::cast<double>
#define __double_as_longlong emulation::cast<long long>
#define __popc __builtin_popcount

inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }

inline unsigned __brev(unsigned x) {
  unsigned reversed = 0;
  for (int bit = 0; bit < 32; bit++) reversed = reversed << 1 | (x >> bit & 1);
  return reversed;
}

#define ATOMIC(name, result)                   \
  template <class T> T name(T *cell, T value) { \
    const T old = *cell;                       \
    *cell = result;                            \
    return old;                                \
  }
ATOMIC(atomicAdd, old + value)
ATOMIC(atomicMin, old < value ? old : value)
ATOMIC(atomicMax, old < value ? value : old)
ATOMIC(atomicAnd, (old & value))
ATOMIC(atomicOr, old | value)
ATOMIC(atomicXor, old ^ value)

template <class T> T atomicCAS(T *cell, T expected, T value) {
  const T old = *cell;
  if (old == expected) *cell = value;
  return old;
}

// With STALL set, what a block exchanges reaches no other in time, as if it had stopped advancing.
template <class T> T atomicExch(T *cell, T value) {
  static const bool stalls = getenv("STALL");
  return atomicCAS(cell, *cell, stalls ? *cell : value);
}
