-- Reductions whose segments share what they read. The sizes are at and past whole blocks.
-- ==
-- entry: product ordered with_epilogue
-- random input { [5][7]u32 [7][6]u32 } auto output
-- input { empty([4][0]u32) empty([0][4]u32) } auto output

def products f a b = map (\row -> map (f row) (transpose b)) a

entry product [n] [m] [p] (a: [n][m]u32) (b: [m][p]u32) =
  products (\xs ys -> u32.sum (map2 (*) xs ys)) a b

entry ordered [n] [m] [p] (a: [n][m]u32) (b: [m][p]u32) =
  let compose (a, b) (c, d) = (a * c, b * c + d)
  in products (\xs ys -> (reduce compose (1, 0) (zip (map (| 1) xs) ys)).1) a b

entry with_epilogue [n] [m] [p] (a: [n][m]u32) (b: [m][p]u32) =
  map (\shift -> products (\xs ys -> u32.maximum (map2 (^) xs ys) >> shift) a b) [1, 9]

-- ==
-- entry: large
-- input { 250i64 33i64 200i64 } auto output
entry large (n: i64) (m: i64) (p: i64) =
  let filled h w = map (scan (+) 0) (tabulate_2d h w (\i j -> u32.i64 (i * 7 + j)))
  in map u32.sum (product (filled n m) (filled m p))

-- ==
-- entry: all_pairs
-- random input { [11]u32 [9]u32 } auto output
-- random input { [3900]u32 [40]u32 } auto output
entry all_pairs (xs: []u32) (ys: []u32) = map (\x -> u32.sum (map (\y -> (x ^ y) * y) ys)) xs
