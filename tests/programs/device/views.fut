-- Views that are read, and views that must be stored.
-- ==
-- entry: transposed turned_and_mapped batched sliced joined flat literal
-- random input { [3][5]i32 } auto output
-- random input { [37][50]i32 } auto output

entry transposed (xss: [][]i32) = transpose xss

entry turned_and_mapped (xss: [][]i32) =
  (map (map (\x -> u8.i32 x + 1)) (transpose xss), map reverse (transpose xss))

entry batched (xss: [][]i32) = map transpose [xss, map (map (* 2)) xss]

entry sliced (xss: [][]i32) = (xss[1:, ::-2], xss[:, 2], xss[:2], (flatten xss)[:2], rotate 2 xss)

entry joined (xss: [][]i32) =
  (xss ++ xss[1:], map (\xs -> xs ++ [0] ++ xs) xss, i32.sum (xss[0] ++ xss[1]))

entry flat [n] [m] (xss: [n][m]i32) =
  let xs = scan (+) 0 (flatten (transpose xss))
  in (unflatten xs : [m][n]i32, xs[n])

entry literal (xss: [][]i32) =
  let table = [3, 1, 4, 1, 5, 9, 2, 6i32]
  in (map (\xs -> [xs[0], table[xs[1] & 7], [xs[0], xs[2]][xs[2] & 1]]) xss, [xss[0, 0], 7])

-- Runs of elements at every alignment, and maps that look like them.
-- ==
-- entry: runs runs_of_rows not_runs
-- input { 0i64 [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] } auto output
-- input { 1i64 [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] } auto output
-- input { 2i64 [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] } auto output
-- input { 3i64 [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] } auto output
-- input { 4i64 [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] } auto output

entry runs [n] (k: i64) (xs: [n]i32) =
  let sums = scan (+) 0 xs
  let bytes = scan (+) 0 (map u8.i32 xs)
  let halves = scan (+) 0 (map i16.i32 xs)
  let flags = scan (!=) false (map (\x -> x % 3 == 0) xs)
  in (sums[k:], bytes[k:], halves[k:n - 1], flags[k:][k:], xs[n:], (scan (+) 0 (map i64.i32 xs))[k:])

entry runs_of_rows [n] (k: i64) (xs: [n]i32) =
  let rows = loop rows = replicate 5 xs for i < 4 do rows with [i + 1] = scan (+) 0 rows[i]
  in (rows[k], rows[k, k:], rows[4 - k, 1:n - k])

entry not_runs [n] (k: i64) (xs: [n]i32) =
  let size = i64.i32 xs[k]
  in ( xs[k::2]
     , xs[k::-1]
     , tabulate size (\i -> xs[i + i])
     , tabulate (size + 1) (\i -> xs[n - 1 - i])
     , tabulate (size + 2) (\i -> xs[i64.u8 (u8.i64 (i + 254)) % n])
     , tabulate (size + 3) (\i -> xs[i + i64.i32 xs[0]])
     )
