-- Proofs inside a map hold for every row, and can be used after it.
-- ==
-- tags { proved }
-- entry: rows flat
-- input { [[1, 2, 4], [3, 5, 6]] } output { [[2, 4, 1], [6, 3, 5]] }
-- entry: after_asserts
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output

-- scatters: lands+covers lands+covers
-- miss: split + i - evens[i] => split + i
-- miss: r * w + slot => r * (w - 1) + slot
-- miss: xs[i] + xs[i / 2] => xs[i] + xs[i * 2]

def slots_of [n] (xs: [n]i32) : [n]i64 =
  let evens = scan (+) 0 (map (\x -> i64.bool (x % 2 == 0)) xs)
  let split = if n == 0 then 0 else evens[n - 1]
  in tabulate n (\i -> if xs[i] % 2 == 0 then evens[i] - 1 else split + i - evens[i])

entry rows [h] [w] (xss: [h][w]i32) : [h][w]i32 =
  map (\xs -> scatter (replicate w 0) (slots_of xs) xs) xss

entry flat [h] [w] (xss: [h][w]i32) : [h][w]i32 =
  let slots = map2 (\r xs -> map (\slot -> r * w + slot) (slots_of xs)) (iota h) xss
  in unflatten (scatter (replicate (h * w) 0) (flatten slots) (flatten xss))

entry after_asserts [n] (xs: [n]i32) (is: []i64) : []i32 =
  let checked = map (\i -> assert (0 <= i && i < n) i) is
  in map (\i -> xs[i] + xs[i / 2]) checked
