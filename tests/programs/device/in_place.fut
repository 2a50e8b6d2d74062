-- Each of these would give a wrong answer if it overwrote an array too early.
-- ==
-- entry: mirrored chained copied named caller rotated scanned shifted branch tuples nested looped
-- random input { [0]i32 } auto output
-- random input { [1]i32 } auto output
-- random input { [5001]i32 } auto output

def mirror [n] 't (xs: [n]t) = pairwise (\k -> (k, n - 1 - k)) xs
def turned (xs: []i32) = reuse xs (mirror (reverse xs))

entry mirrored (xs: *[]i32) = reuse xs (mirror (map2 (-) xs (reverse xs)))
entry chained (xs: *[]i32) = xs |> map (* 3) |> reverse |> map2 (+) xs |> mirror |> reuse xs

-- Fusion must not bring the reads of these arrays into the `reuse`.
entry copied (xs: *[]i32) = let ys = map id xs in reuse xs (map2 (+) xs (reverse ys))
entry named (xs: *[]i32) = let ys = map (+ 1) xs in reuse xs (map2 (-) xs (rotate 1 ys))

entry caller (xs: *[]i32) = let ys = turned xs in map2 (-) xs (turned (turned ys))

-- Maps and scans that nobody asked to work in place.
entry rotated (xs: *[]i32) = map2 (+) xs (rotate 1 xs)
entry scanned (xs: *[]i32) = (scan (+) 0 (map (* 3) xs), map (+ 1) xs)
entry shifted (xs: *[]i32) = scan (+) 0 (reverse xs)

entry branch [n] (xs: *[n]i32) = reuse xs (mirror (if n % 2 == 1 then reverse xs else map (+ 1) xs))

entry tuples (xs: *[]i32) =
  let pairs = map (\x -> (i8.i32 x, i64.i32 x * 3)) xs
  in unzip (reuse pairs (mirror (map2 (\(a, _) (b, c) -> (a - b, c)) pairs (reverse pairs))))

entry nested (xs: *[]i32) = tabulate 3 (\i -> turned (map (+ i32.i64 i) xs))
entry looped (xs: []i32) = (iterate 3 turned xs, xs)

-- ==
-- entry: rows elements
-- random input { [0][3]i32 } auto output
-- random input { [3][0]i32 } auto output
-- random input { [41][7]i32 } auto output

entry rows (xss: *[][]i32) = reuse xss (mirror (map2 (map2 (-)) xss (reverse xss)))
entry elements (xss: *[][]i32) = map (map (* 3)) xss
