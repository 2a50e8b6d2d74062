-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry through_views (xs: []i64) = i64.sum (reverse (map (+ 1) xs))

entry through_a_choice [n] (xs: [n]i64) =
  let ys = scan (+) 0 xs
  in map (\i -> (if i & 1 == 0 then xs else ys)[i]) (iota n)

-- Reading through this branch would compute the scan for each element that is read.
entry not_through_work [n] (xs: [n]i64) =
  map (\i -> (if i & 1 == 0 then xs else scan (+) i xs)[i]) (iota n)

-- The first difference is `n + 1` whatever `x` is. Nothing cancels in the second, and floats round.
entry differences [n] (xs: [n]i64) =
  map (\x -> let (a, b) = (x * x, f32.i64 x) in ((a + n + 2) - (a + 1), (a + n) - (x + 1), (b + 1) - b)) xs
