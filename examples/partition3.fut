-- The step of a quicksort: the elements below a pivot, those equal to it, and then the rest.
--
-- Only two sides are counted. That the third gets the remaining slots follows from the two
-- conditions never holding together, which is true even of NaN.
-- ==
-- tags { proved }
-- input { 4f32 [5f32, 4, 2, 8, 4, 3] } output { 2i64 2i64 [2f32, 3, 4, 4, 5, 8] }
-- input { 1f32 [f32.nan, 0] } output { 1i64 0i64 [0f32, f32.nan] }
-- input { 0f32 empty([0]f32) } output { 0i64 0i64 empty([0]f32) }

entry main [n] (pivot: f32) (xs: [n]f32)
  : {(i64, i64, [n]f32) | \(below, equal, ys) ->
       FiltPart2 ys xs (\_ -> true) (\i -> xs[i] < pivot) (\i -> xs[i] == pivot)
       && Range below (0, n + 1) && Range equal (0, n - below + 1)} =
  let belows = scan (+) 0 (map (\x -> i64.bool (x < pivot)) xs)
  let equals = scan (+) 0 (map (\x -> i64.bool (x == pivot)) xs)
  let (below, equal) = if n == 0 then (0, 0) else (belows[n - 1], equals[n - 1])
  let slots = tabulate n (\i ->
    if xs[i] < pivot then belows[i] - 1
    else if xs[i] == pivot then below + equals[i] - 1
    else below + equal + i - belows[i] - equals[i])
  in (below, equal, scatter (replicate n 0) slots xs)
