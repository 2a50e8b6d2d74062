-- One filter, counted and ranked in several ways.
-- ==
-- tags { proved }
-- entry: by_reduce exclusive subtracted from_the_end by_product narrow by_the_dropped
-- input { [3, -1, 4, -1, 5] } output { [3, 4, 5] }
-- input { empty([0]i32) } output { empty([0]i32) }

-- scatters: covers covers covers covers covers covers covers
-- miss: then r - 1 else -1 => then r else -1
-- miss: then r - 1 else -1 => then r - 1 else 0
-- miss: reduce (+) 0 flags => reduce (+) 1 flags
-- miss: if i == 0 then 0 else flags[i - 1] => if i <= 1 then 0 else flags[i - 1]
-- miss: kept - later[i] => kept - later[i] + 1
-- miss: reverse (scan (+) 0 (reverse flags)) => scan (+) 0 (reverse flags)
-- miss: n < 1000000 => n < 10000000000
-- miss: (x <= 0) => (x < 0)

entry by_reduce [n] (xs: [n]i32) : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (\x -> if x > 0 then 1 else 0) xs
  let slots = map2 (\f r -> if f == 1 then r - 1 else -1) flags (scan (+) 0 flags)
  in scatter (replicate (reduce (+) 0 flags) 0) slots xs

entry exclusive [n] (xs: [n]i32) : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (\x -> i64.bool (0 < x)) xs
  let ranks = scan (+) 0 (tabulate n (\i -> if i == 0 then 0 else flags[i - 1]))
  let kept = if n > 0 then last ranks + last flags else 0
  in scatter (replicate kept 0) (map2 (\x r -> if x >= 1 then r else -1) xs ranks) xs

entry subtracted [n] (xs: [n]i32) : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (i64.bool <-< (> 0)) xs
  let slots = map2 (\f r -> if f != 0 then r - f else n) flags (scan (+) 0 flags)
  in scatter (replicate (i64.sum flags) 0) slots xs

entry from_the_end [n] (xs: [n]i32)
  : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (\x -> i64.bool (x > 0)) xs
  let later = reverse (scan (+) 0 (reverse flags))
  let kept = if n == 0 then 0 else later[0]
  in scatter (replicate kept 0) (tabulate n (\i -> if xs[i] > 0 then kept - later[i] else -1)) xs

entry by_product [n] (xs: [n]i32) : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (\x -> i64.bool (x > 0)) xs
  in scatter (replicate (i64.sum flags) 0) (map2 (\f r -> f * r - 1) flags (scan (+) 0 flags)) xs

entry narrow [n] (xs: {[n]i32 | \_ -> n < 1000000})
  : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let flags = map (\x -> i32.bool (x > 0)) xs
  let slots = map2 (\x r -> if x > 0 then i64.i32 (r - 1) else -1) xs (scan (+) 0 flags)
  in scatter (replicate (i64.i32 (i32.sum flags)) 0) slots xs

entry by_the_dropped [n] (xs: [n]i32)
  : {[]i32 | \ys -> FiltPart ys xs (\i -> xs[i] > 0) (\_ -> true)} =
  let dropped = map (\x -> i64.bool (x <= 0)) xs
  let slots = map3 (\i x d -> if x > 0 then i - d else -1) (iota n) xs (scan (+) 0 dropped)
  in scatter (replicate (n - i64.sum dropped) 0) slots xs
