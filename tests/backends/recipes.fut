-- Entries whose recipes have copies, tables, packs, shared buffers and typed operations.

entry sums (xs: []i32) = (scan (+) 0 xs, [i32.sum xs])

entry kept (xs: []i32) (i: i64) = (copy xs with [i] = 9, xs, xs[1:])

entry given (xs: *[]i32) (x: i32) = xs with [0] = x * x

entry either (first: bool) (xs: []i32) =
  let ys = map (* 2) xs
  let chosen = if first then ys else xs
  in (copy chosen with [0] = -1, ys)

entry lookup (is: []i32) = map (\i -> [10i32, 20, 30][i]) is

entry many (xs: []i32) =
  map (\x -> (x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7, x + 8, x + 9)) xs

entry scaled (by: f32) (xsss: [][][]f32) = (map (map (map (* (by * 0.5)))) xsss, length xsss + 1)
