/* Stops the kernels of one call on SIGINT, wherever they are, at no cost to their loops.
 *
 * While a call is watched, our handler stands before Python's. It sets `stopped` and sends SIGURG to
 * each thread that is inside a kernel, which jumps out of it. That is sound because a kernel holds no
 * lock, owns no memory and calls only stateless functions. SIGURG is ignored by default, so one that
 * arrives after the call does no harm. This file is C because Rust cannot call `sigsetjmp`.
 *
 * Only Python's main thread watches a call, so there is one at a time. */

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void (*Kernel)(const uint32_t *words, void *const *bindings, uint32_t first, uint32_t end);

/* The most threads that the runtime gives a dispatch. */
#define MAX_THREADS 1024

/* A thread that is in `algiz_run_stoppable`, or 0. Thread-local storage would not do, since a signal
 * handler's first access to it may allocate. */
static struct Slot {
  _Atomic(pthread_t) thread;
  _Atomic(sigjmp_buf *) exit;
} slots[MAX_THREADS];

static struct sigaction old_interrupt, old_urgent;
static atomic_bool stopped, is_watching;
/* How many threads are in `on_interrupt`. */
static atomic_int handlers;

static void on_urgent(int signal) {
  (void)signal;
  for (size_t at = 0; stopped && at < MAX_THREADS; at++) {
    if (slots[at].thread != pthread_self()) continue;
    sigjmp_buf *exit = atomic_exchange(&slots[at].exit, NULL);
    if (exit) siglongjmp(*exit, 1);
  }
}

static void on_interrupt(int signal, siginfo_t *info, void *context) {
  const int old_errno = errno;
  handlers++;
  /* Some libraries put a handler of the longer kind before Python's. */
  if (old_interrupt.sa_flags & SA_SIGINFO)
    old_interrupt.sa_sigaction(signal, info, context);
  else
    old_interrupt.sa_handler(signal);
  if (is_watching && !atomic_exchange(&stopped, true)) {
    const struct sigaction urgent = {.sa_handler = on_urgent, .sa_flags = SA_RESTART};
    sigaction(SIGURG, &urgent, &old_urgent);
    for (size_t at = 0; at < MAX_THREADS; at++) {
      const pthread_t thread = slots[at].thread;
      if (thread) pthread_kill(thread, SIGURG);
    }
  }
  handlers--;
  errno = old_errno;
}

void algiz_unwatch(void) {
  sigaction(SIGINT, &old_interrupt, NULL);
  is_watching = false;
  /* A handler on another thread may still be sending to threads that must outlive it. */
  while (handlers) continue;
  if (atomic_exchange(&stopped, false)) sigaction(SIGURG, &old_urgent, NULL);
}

/* Another thread may fork while a call is watched, and the child has no such call. */
static void reset_child(void) {
  handlers = 0;
  if (!is_watching) return;
  for (size_t at = 0; at < MAX_THREADS; at++) {
    slots[at].exit = NULL;
    slots[at].thread = 0;
  }
  algiz_unwatch();
}

static void register_reset(void) { pthread_atfork(NULL, NULL, reset_child); }

/* Returns false, and does nothing, unless SIGINT has a handler. */
bool algiz_watch(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, register_reset);
  struct sigaction action;
  if (sigaction(SIGINT, NULL, &action) != 0 || action.sa_handler == SIG_DFL ||
      action.sa_handler == SIG_IGN || action.sa_sigaction == on_interrupt)
    return false;
  old_interrupt = action;
  action.sa_sigaction = on_interrupt;
  action.sa_flags |= SA_SIGINFO;
  /* The handler's own thread may be in a kernel, and must not jump before the handler has ended. */
  sigaddset(&action.sa_mask, SIGURG);
  is_watching = true;
  sigaction(SIGINT, &action, NULL);
  return true;
}

bool algiz_has_stopped(void) { return stopped; }

static struct Slot *claim_slot(void) {
  for (size_t at = 0;; at = (at + 1) % MAX_THREADS) {
    pthread_t none = 0;
    if (atomic_compare_exchange_strong(&slots[at].thread, &none, pthread_self())) return &slots[at];
  }
}

/* The slot is filled before `stopped` is read, and the handler does the two in the other order. So
 * either the kernel does not start, or its thread is sent the signal. */
void algiz_run_stoppable(Kernel kernel, const uint32_t *words, void *const *bindings, uint32_t first,
                         uint32_t end) {
  struct Slot *const volatile slot = claim_slot();
  sigjmp_buf exit;
  if (sigsetjmp(exit, 1) == 0) {
    slot->exit = &exit;
    if (!stopped) kernel(words, bindings, first, end);
    slot->exit = NULL;
  }
  slot->thread = 0;
}
