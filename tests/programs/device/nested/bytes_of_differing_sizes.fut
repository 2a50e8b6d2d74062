-- Rows of bytes leave a loop at different times, into a heap that grows. Its spare room is never read.
-- ==
-- input { [1i64, 7, 3, 12, 2] } auto output
entry main (ns: []i64) =
  let halved n = loop xs = tabulate n i8.i64 for i < n / 2 do xs with [i] = xs[2 * i]
  in (flatmap' halved ns).3
