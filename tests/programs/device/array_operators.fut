-- Folds, scatters and histograms over rows.
-- ==
-- entry: columns running products rows_scattered rows_counted inside
-- input { empty([0][4]i32) } auto output
-- random input { [1][4]i32 } auto output
-- random input { [37][4]i32 } auto output

entry columns [n] [m] (xss: [n][m]i32) = reduce (map2 (+)) (replicate m 0) xss

entry running [n] [m] (xss: [n][m]i32) = scan (map2 i32.max) (replicate m i32.lowest) xss

def times (a: [2][2]i32) (b: [2][2]i32) =
  map (\row -> map (\column -> i32.sum (map2 (*) row column)) (transpose b)) a

entry products (xss: [][4]i32) =
  let matrices = map (\x -> [[x[0] * 2 + 1, x[1] * 2], [x[2], x[3] * 2 + 1]]) xss
  in (reduce times [[1, 0], [0, 1]] matrices, scan times [[1, 0], [0, 1]] matrices)

entry rows_scattered [n] [m] (xss: [n][m]i32) =
  scatter (copy xss) (map (\i -> n - 2 * i) (iota n)) xss

entry rows_counted [n] [m] (xss: [n][m]i32) =
  hist (map2 (+)) (replicate m 0) 5 (map (\xs -> i64.i32 xs[0] % 7) xss) xss

entry inside [n] [m] (xss: [n][m]i32) =
  tabulate 3 (\k -> scan (map2 (+)) (replicate m 0) (map (map (+ i32.i64 k)) xss))
