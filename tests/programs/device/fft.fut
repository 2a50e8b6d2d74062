-- The transform agrees with the direct one, and spares an argument that is not marked.
-- ==
-- input { 1i64 } output { 0f32 }
-- input { 3i64 } output { 0f32 }
-- input { 8i64 } output { 0f32 }

open import "../../../examples/fft"

def main (bits: {i64 | \b -> Range b (0, 10)}) : f32 =
  let n = 1 << bits
  let xs = tabulate n (\i -> (f32.i64 (i * i % 7) / 7, f32.i64 (i % 3) / 3))
  let transformed = fft xs
  let direct k = reduce plus (0, 0) (tabulate n (\j -> times xs[j] (root n (j * k % n))))
  in f32.maximum (map2 (\a b -> uncurry f32.hypot (minus a b)) (tabulate n direct) transformed)
