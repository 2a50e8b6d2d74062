-- The two halves of each butterfly of an FFT stage land on different slots, and on all of them.
-- ==
-- tags { proved }
-- input { 2i64 1i64 [1, 2, 3, 4] } output { [4, 6, -2, -2] }

-- miss: j + half => j + half - 1
-- miss: Range q (0, bits) => Range q (0, bits + 64)

entry main (bits: {i64 | \b -> Range b (1, 40)}) (stage: {i64 | \q -> Range q (0, bits)}) (xs: [1 << bits]i32) =
  let half = 1 << stage
  let pairs = tabulate (1 << (bits - 1)) (\t ->
    let j = (t / half) * 2 * half + t % half
    let k = j + half
    in (j, xs[j] + xs[k], k, xs[j] - xs[k]))
  let (js, sums, ks, differences) = unzip4 pairs
  in scatter (replicate (1 << bits) 0) (js ++ ks) (sums ++ differences)
