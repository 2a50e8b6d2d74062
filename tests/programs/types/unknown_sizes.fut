-- Sizes that are not known until a value exists.
-- ==
-- entry: related
-- input { [1i64, 3i64, 4i64] } output { [5i64, 4i64, 7i64] }

-- ==
-- entry: equal_after_all
-- input { [[1, 2], [-1, 5]] [8, 9] } output { [[1, 2], [8, 9]] }

-- ==
-- entry: one_function_two_ways
-- input { true } output { [11i64, 22i64] [10i64] }
-- input { false } output { [2i64, 4i64] [1i64, 2i64] }

-- ==
-- entry: each_call
-- input { 1i64 3i64 } output { 1i64 3i64 }

-- ==
-- entry: outlives_its_let
-- input { 2i64 } output { [0i64, 2i64, 4i64] }

def halves (xs: []i64) = let k = i64.sum (map (% 2) xs) in (take k xs, drop k xs)

entry related (xs: []i64) = let (a, b) = halves xs in map2 (+) xs (b ++ a)

entry equal_after_all [m] (xss: [][m]i32) (ys: [m]i32) =
  map (\xs -> if xs[0] > 0 then xs else ys) xss

def pick c xs ys = if c then map (* 10i64) xs else map id ys

entry one_function_two_ways c =
  let xs = [1, 2]
  in (map2 (+) xs (pick c xs xs), pick c [1] xs)

def on_both '^a '^b (f: a -> b) (x: a) (y: a) = (f x, f y)

entry each_call n m = let (a, b) = on_both iota n m in (length a, length b)

entry outlives_its_let (n: i64) =
  let xs = (let (m, _) = (n + 1, true) in iota m)
  in map2 (+) xs xs
