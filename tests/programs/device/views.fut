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
