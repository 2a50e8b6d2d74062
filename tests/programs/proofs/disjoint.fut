-- Two counts may share an array's slots only if no element is in both.
-- ==
-- tags { proved }
-- input { [true, false, false] [false, false, true] [1, 2, 3] } output { [1, 3, 2] }
-- input { [true] [true] [1] } error: Disjoint

-- miss: Disjoint n (\i -> (p[i], q[i])) => true

entry main [n] (p: [n]bool) (q: {[n]bool | \q -> Disjoint n (\i -> (p[i], q[i]))}) (xs: [n]i32)
  : {[n]i32 | \ys -> FiltPart2 ys xs (\_ -> true) (\i -> p[i]) (\i -> q[i])} =
  let (ps, qs) = (scan (+) 0 (map i64.bool p), scan (+) 0 (map i64.bool q))
  let (a, b) = (i64.sum (map i64.bool p), i64.sum (map i64.bool q))
  let slots = tabulate n (\i ->
    if p[i] then ps[i] - 1 else if q[i] then a + qs[i] - 1 else a + b + i - ps[i] - qs[i])
  in scatter (replicate n 0) slots xs
