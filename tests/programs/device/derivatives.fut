-- The code that reverse mode writes, in each of its parallel shapes.
-- ==
-- entry: product
-- input { [[1f32, 2], [3f32, 4]] [[5f32], [6f32]] }
-- output { [[5f32, 6], [10f32, 12]] [[7f32], [10f32]] }

entry product [n] [m] [p] (a: [n][m]f32) (b: [m][p]f32) =
  let times (a, b) = map (\row -> map (\column -> f32.sum (map2 (*) row column)) (transpose b)) a
  in vjp times (a, b) (tabulate_2d n p (\i _ -> f32.i64 (i + 1)))

-- Each row reads as many elements as its length says.
-- ==
-- entry: irregular
-- input { [1f32, 2, 3] [2i64, 0, 3] } output { [4f32, 8, 6] }
-- input { [1f32, 2, 3] [2i64, 4] } error: out of bounds

entry irregular (xs: []f32) (lengths: []i64) =
  vjp (\xs -> f32.sum (map (\k -> f32.sum (tabulate k (\j -> xs[j] * xs[j]))) lengths)) xs 1

-- ==
-- entry: running_product
-- input { [2f32, 0, 3] } output { [1f32, 8, 0] }

entry running_product [n] (xs: [n]f32) = vjp (scan (*) 1) xs (replicate n 1)

-- The tape outgrows its first capacity.
-- ==
-- entry: until
-- input { 2f32 } output { 5120f32 }

entry until (x: f32) = vjp (\x -> loop y = 1 while y < 1000 do y * x) x 1
