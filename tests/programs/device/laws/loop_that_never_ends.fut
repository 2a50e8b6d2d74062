-- The index is proved, because the loop ends only if it is in bounds. So the loop must run, although
-- its result is dead.
-- ==
-- tags { proved }
-- input { [1, 2, 3] [2i64] } output { [3] }
entry main [n] (xs: [n]i32) (is: []i64) =
  map (\i -> let _ = loop j = 0i32 while i < 0 || i >= n do j + 1 in xs[i]) is
