#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wunused-but-set-variable"

/* Recursion uses the caller's stack. Raise this if that has room. */
#ifndef ALGIZ_MAX_CALL_DEPTH
#define ALGIZ_MAX_CALL_DEPTH 4096
#endif

enum { OK = 0, BAD_ARGUMENT = 2, FAILED = 3, TOO_LARGE = 4 };

/* The words of the failure record. */
enum { RECORD_SERIAL = 0, RECORD_SITE = 1, RECORD_VALUES = 4 };

#define MAX_ELEMENTS ((u64)1 << 48)

#define TRY(call)                     \
  do {                                \
    if ((status = (call))) goto leave; \
  } while (0)

/* A call keeps a few large blocks that it has done with, so that a loop swaps them. */
enum { SPARES = 8, LARGE = 128 << 10 };

typedef struct {
  void *data;
  size_t bytes;
} Spare;

typedef struct {
  u32 *record;
  u32 depth;
  /* May be null. */
  char *message;
  size_t room;
  Spare spares[SPARES];
} Run;

typedef struct {
  Run *run;
  void *data;
  size_t bytes, references;
  /* Whether `data` is ours to free, and whether it is ours to write. */
  bool owned, writable;
} Buffer;

/* What a register or a buffer variable holds. */
typedef struct {
  u64 bits;
  Buffer *buffer;
} Held;

/* Text, if `kind` is 't'. Otherwise a value, of a type that has this initial and these many bits. */
typedef struct {
  const char *text;
  char kind;
  int bits;
} Part;

typedef struct {
  int status;
  /* They end with one of no kind. */
  const Part *parts;
} Site;

typedef void Kernel(const u32 *words, void *const *bindings, u32 first, u32 end);

static __attribute__((format(printf, 2, 3))) void say(Run *run, const char *format, ...) {
  if (!run->message) return;
  const size_t used = strlen(run->message);
  va_list values;
  va_start(values, format);
  vsnprintf(run->message + used, run->room - used, format, values);
  va_end(values);
}

static int refuse(Run *run, int status, const char *cause) {
  say(run, "%s", cause);
  return status;
}

static double float_value(u64 bits, int width) {
  if (width > 16) return width == 64 ? as_f64(bits) : as_f32((u32)bits);
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double finite = exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24);
  return (bits >> 15 ? -1 : 1) * (exponent < 31 ? finite : fraction ? NAN : INFINITY);
}

static int report(Run *run, const Site *site, const u32 *words) {
  for (const Part *part = site->parts; part->kind; part++) {
    u64 bits = part->bits ? *words++ : 0;
    if (part->bits == 64) bits |= (u64)*words++ << 32;
    const u64 sign = part->bits ? (u64)1 << (part->bits - 1) : 0;
    switch (part->kind) {
    case 't': say(run, "%s", part->text); break;
    case 'b': say(run, "%s", bits ? "true" : "false"); break;
    case 'i': say(run, "%" PRId64, (i64)((bits ^ sign) - sign)); break;
    case 'u': say(run, "%" PRIu64, bits); break;
    default: say(run, "%g", float_value(bits, part->bits));
    }
  }
  return site->status;
}

static Buffer *share(Buffer *buffer) {
  if (buffer) buffer->references++;
  return buffer;
}

static void give_back(Run *run, void *data, size_t bytes) {
  for (int at = 0; at < SPARES && run->depth && bytes >= LARGE; at++) {
    if (run->spares[at].data) continue;
    run->spares[at] = (Spare){data, bytes};
    return;
  }
  free(data);
}

static void free_spares(Run *run) {
  for (int at = 0; at < SPARES; at++) {
    free(run->spares[at].data);
    run->spares[at] = (Spare){0, 0};
  }
}

static void *obtain(Run *run, size_t bytes) {
  if (bytes < LARGE) return malloc(bytes ? bytes : 1);
  for (int at = 0; at < SPARES; at++) {
    const Spare spare = run->spares[at];
    if (spare.bytes != bytes) continue;
    run->spares[at] = (Spare){0, 0};
    return spare.data;
  }
  free_spares(run);
  return malloc(bytes);
}

/* Takes over the reference in `buffer`, which may be null. */
static __attribute__((noinline)) void replace(Buffer **variable, Buffer *buffer) {
  Buffer *old = *variable;
  *variable = buffer;
  if (!old || --old->references) return;
  if (old->owned) give_back(old->run, old->data, old->bytes);
  free(old);
}

static int borrow(Run *run, Buffer **variable, const void *data, size_t bytes, bool writable) {
  Buffer *buffer = malloc(sizeof *buffer);
  if (!buffer) return refuse(run, TOO_LARGE, "out of memory");
  *buffer = (Buffer){run, (void *)data, bytes, 1, false, writable};
  replace(variable, buffer);
  return OK;
}

static int allocate(Run *run, Buffer **variable, u64 len, size_t size) {
  replace(variable, 0);
  void *data = len <= PTRDIFF_MAX / size ? obtain(run, len * size) : 0;
  if (!data) {
    say(run, "out of memory: cannot allocate an array of %" PRIu64 " elements", len);
    return TOO_LARGE;
  }
  const int status = borrow(run, variable, data, len * size, true);
  if (status)
    free(data);
  else
    (*variable)->owned = true;
  return status;
}

static int duplicate(Run *run, Buffer **variable) {
  Buffer *copy = 0;
  const int status = allocate(run, &copy, (*variable)->bytes, 1);
  if (status) return status;
  memcpy(copy->data, (*variable)->data, copy->bytes);
  replace(variable, copy);
  return OK;
}

static bool is_shared(const Buffer *buffer) { return !buffer->writable || buffer->references > 1; }

static int unshare(Run *run, Buffer **variable) {
  return is_shared(*variable) ? duplicate(run, variable) : OK;
}

/* Makes a result something that the caller can free. */
static int own(Run *run, Buffer **variable) {
  return (*variable)->owned && (*variable)->references == 1 ? OK : duplicate(run, variable);
}

static void *hand_over(Buffer *buffer) {
  void *data = buffer->data;
  free(buffer);
  return data;
}

/* The array's sizes are just before `array`. */
static int accept_array(Run *run, Held *array, int rank, const void *data, size_t size,
                        bool consumed) {
  static _Alignas(8) char nothing[8];
  u64 len = 1;
  for (const Held *dim = array - rank; dim < array; dim++) {
    if (dim->bits > MAX_ELEMENTS) return refuse(run, BAD_ARGUMENT, "a size is out of range");
    len = dim->bits && len > MAX_ELEMENTS / dim->bits ? MAX_ELEMENTS + 1 : len * dim->bits;
  }
  if (len > MAX_ELEMENTS) return refuse(run, BAD_ARGUMENT, "an array has too many elements");
  if (len && !data) return refuse(run, BAD_ARGUMENT, "an array is null");
  return borrow(run, &array->buffer, len ? data : nothing, len * size, consumed);
}

static int begin(Run *run) {
  if (run->message) *run->message = 0;
  return OK;
}

static int enter(Run *run) {
  if (++run->depth <= ALGIZ_MAX_CALL_DEPTH) return OK;
  return refuse(run, TOO_LARGE, "calls are nested deeper than ALGIZ_MAX_CALL_DEPTH");
}

static int finish(Run *run, Buffer **buffers, size_t count, int status) {
  for (size_t at = 0; at < count; at++) replace(&buffers[at], 0);
  if (!--run->depth) free_spares(run);
  return status;
}

typedef int Function(Run *run, const Held *in, Held *out);

static void release_all(Held *values, size_t count) {
  for (size_t at = 0; at < count; at++) replace(&values[at].buffer, 0);
}

/* Computes a top-level constant, and keeps its results for good. If several threads do so at once, all go
 * on with those of the first to finish. */
static int keep(Run *run, Function *function, Held **kept, Held *in, size_t ins, size_t outs) {
  Held *results = calloc(outs + 1, sizeof *results), *none = 0;
  if (!results) {
    release_all(in, ins);
    return refuse(run, TOO_LARGE, "out of memory");
  }
  const int status = function(run, in, results);
  if (!status && __atomic_compare_exchange_n(kept, &none, results, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
    return OK;
  release_all(results, outs);
  free(results);
  return status;
}

/* Calls `function` unless its results are kept. Each call borrows the arrays, so none writes to them. */
static int constant(Run *run, Function *function, Held **kept, Held *in, size_t ins, Held *out,
                    size_t outs) {
  int status = OK;
  if (__atomic_load_n(kept, __ATOMIC_ACQUIRE))
    release_all(in, ins);
  else if ((status = keep(run, function, kept, in, ins, outs)))
    return status;
  const Held *results = __atomic_load_n(kept, __ATOMIC_ACQUIRE);
  for (size_t at = 0; at < outs; at++) {
    const Buffer *array = results[at].buffer;
    out[at] = (Held){results[at].bits, 0};
    if (array && !status) status = borrow(run, &out[at].buffer, array->data, array->bytes, false);
  }
  if (status) release_all(out, outs);
  return status;
}

/* A kernel without a loop or a call needs many workgroups to repay waking other threads. */
static __attribute__((noinline)) int dispatch(Run *run, const Site *sites, Kernel *kernel,
                                              bool is_long, u64 groups, u32 *words,
                                              void *const *bindings) {
  if (groups > INT32_MAX) return refuse(run, TOO_LARGE, "a dispatch has too many workgroups");
  words[0] = (u32)groups;
  const int pieces = groups < (is_long ? 2 : 1 << 15) ? 1 : groups < 256 ? (int)groups : 256;
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic) if (pieces > 1)
#endif
  for (int piece = 0; piece < pieces; piece++)
    kernel(words, bindings, (u32)(groups * piece / pieces), (u32)(groups * (piece + 1) / pieces));
  const u32 *record = run->record;
  return record[RECORD_SERIAL] ? report(run, &sites[record[RECORD_SITE]], record + RECORD_VALUES) : OK;
}
