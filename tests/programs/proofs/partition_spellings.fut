-- One two-way partition, with its second side placed in several ways.
-- ==
-- tags { proved }
-- entry: one_scan paired from_the_end rotated two_filters
-- input { [5, 4, 2, 8, 7, 3] } output { [4, 2, 8, 5, 7, 3] }
-- input { empty([0]i32) } output { empty([0]i32) }

-- scatters: lands+covers lands+covers lands+covers lands+covers covers
-- miss: split + i - evens[i] => split + i - evens[i] + 1
-- miss: split + i - evens[i] => n - 1 - i + evens[i]
-- miss: (a + c, b + d) => (a + c, b + c)
-- miss: n - later[i] => n - later[i] - 1
-- miss: rotate (-1) => rotate 1
-- miss: filter (\x -> x % 2 != 0) => filter (\x -> x %% 2 == 1)

def even (x: i32) = x % 2 == 0

entry one_scan [n] (xs: [n]i32) : {[n]i32 | \ys -> FiltPart ys xs (\_ -> true) (\i -> even xs[i])} =
  let evens = scan (+) 0 (map (even >-> i64.bool) xs)
  let split = if n == 0 then 0 else evens[n - 1]
  in scatter (copy xs) (tabulate n (\i -> if even xs[i] then evens[i] - 1 else split + i - evens[i])) xs

entry paired [n] (xs: [n]i32) : {[n]i32 | \ys -> FiltPart ys xs (\_ -> true) (\i -> even xs[i])} =
  let add (a, b) (c, d) = (a + c, b + d)
  let ranks = scan add (0, 0) (map (\x -> if x & 1 == 0 then (1, 0) else (0, 1)) xs)
  let split = if n == 0 then 0 else (last ranks).0
  in scatter (copy xs) (map2 (\x (l, r) -> (if even x then l else split + r) - 1) xs ranks) xs

entry from_the_end [n] (xs: [n]i32)
  : {[n]i32 | \ys -> FiltPart ys xs (\_ -> true) (\i -> even xs[i])} =
  let evens = scan (+) 0 (map (\x -> i64.bool (even x)) xs)
  let later = reverse (scan (+) 0 (map (\x -> i64.i32 (x % 2)) (reverse xs)))
  in scatter (copy xs) (tabulate n (\i -> if even xs[i] then evens[i] - 1 else n - later[i])) xs

entry rotated [n] (xs: [n]i32) : {[n]i32 | \ys -> FiltPart ys xs (\_ -> true) (\i -> even xs[i])} =
  let flags = map (\x -> i64.bool (even x)) xs
  let before = scan (+) 0 (map2 (\i f -> if i == 0 then 0 else f) (iota n) (rotate (-1) flags))
  let split = i64.sum flags
  in scatter (copy xs) (map3 (\i x b -> if even x then b else split + i - b) (iota n) xs before) xs

entry two_filters [n] (xs: [n]i32) : {[]i32 | \ys -> FiltPart ys xs (\_ -> true) (\i -> even xs[i])} =
  filter even xs ++ filter (\x -> x % 2 != 0) xs
