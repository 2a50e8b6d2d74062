-- A float expression may round differently in two places, so a proof needs it computed once.
-- A contract may repeat it. Comparisons of stored values agree, but NaN is on neither side.
-- ==
-- tags { proved }
-- entry: once stored
-- input { [1f32, f32.nan, -2, 3] } output { [-2f32, 3] }

-- miss: if flags[i] then => if xs[i] * xs[i] + 1 > 4 then
-- miss: if !(x < -1 || x > 2) then -1 => if x >= -1 && x <= 2 then -1

entry once [n] (xs: [n]f32)
  : {[]f32 | \ys -> FiltPart ys xs (\i -> xs[i] * xs[i] + 1 > 4) (\_ -> true)} =
  let flags = map (\x -> x * x + 1 > 4) xs
  let ranks = scan (+) 0 (map i64.bool flags)
  let slots = tabulate n (\i -> if flags[i] then ranks[i] - 1 else -1)
  in scatter (replicate (i64.sum (map i64.bool flags)) 0) slots xs

entry stored [n] (xs: [n]f32) : []f32 =
  let ranks = scan (+) 0 (map (\x -> i64.bool (x < -1) + i64.bool (2 < x)) xs)
  let slots = map2 (\x r -> if !(x < -1 || x > 2) then -1 else r - 1) xs ranks
  in scatter (replicate (if n == 0 then 0 else last ranks) 0) slots xs
