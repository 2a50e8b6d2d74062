-- A radix-2 fast Fourier transform that runs in place, for any power of two.
--
-- Each stage is a pure function of the whole array. `reuse` stores it over its argument, and algiz
-- proves that no pair of elements reads what another pair writes.
-- ==
-- tags { proved }
-- input { [5f32] [2f32] } output { [5f32] [2f32] }
-- input { [1f32, 2, 3, 4] [0f32, 0, 0, 0] } output { [10f32, -2, -2, -2] [0f32, 2, 0, -2] }
-- input { [1f32, 2, 3] [0f32, 0, 0] } error: n == 1 << bits
-- notest random input { [1048576]f32 [1048576]f32 }

type complex = (f32, f32)

def plus ((a, b): complex) ((c, d): complex) : complex = (a + c, b + d)
def minus ((a, b): complex) ((c, d): complex) : complex = (a - c, b - d)
def times ((a, b): complex) ((c, d): complex) : complex = (a * c - b * d, a * d + b * c)

-- The `k`th power of the first `n`th root of unity, clockwise.
def root (n: i64) (k: i64) : complex =
  let half_turns = -2 * f32.i64 k / f32.i64 n
  in (f32.cospi half_turns, f32.sinpi half_turns)

-- The `k`th index in which `bit` is clear, and that index with the bits of `mask` flipped.
def partners (bit: i64) (mask: i64) (k: i64) : (i64, i64) =
  let i = 2 * k - (k & (bit - 1))
  in (i, i ^ mask)

-- Exchanges two bits of every index.
def swap_bits [n] (low: i64) (high: i64) (xs: [n]complex) : [n]complex =
  let mask = low | high
  let source i = if (i & low == 0) == (i & high == 0) then i else i ^ mask
  in reuse xs (pairwise (partners low mask) (tabulate n (\i -> xs[source i])))

-- Joins transforms of length `half` into ones twice as long.
def butterflies [n] (twiddle: i64 -> complex) (half: i64) (xs: [n]complex) : [n]complex =
  let element i =
    let (even, odd) = (xs[i & !half], times (twiddle (i & (half - 1))) xs[i | half])
    in if i & half == 0 then plus even odd else minus even odd
  in reuse xs (pairwise (partners half half) (tabulate n element))

def fft [n] (xs: [n]complex) : [n]complex =
  let bits = i64.i32 (i64.ctz n)
  let xs = assert (n == 1 << bits && n > 0) xs
  let twiddles = tabulate (n / 2) (root n)
  let xs = loop xs for s < bits / 2 do swap_bits (1 << s) (1 << (bits - 1 - s)) xs
  in loop xs for s < bits do butterflies (\j -> twiddles[j << (bits - 1 - s)]) (1 << s) xs

-- The real and the imaginary parts of the transform.
entry main [n] (re: *[n]f32) (im: *[n]f32) = unzip (fft (zip re im))
