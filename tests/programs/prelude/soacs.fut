-- The operator is not commutative.
-- ==
-- entry: folds
-- input { [0, 4, 0, 7, 0] } output { 7 [0, 4, 4, 7, 7] [0, 0, 4, 4, 7] }
-- input { empty([0]i32) } output { 0 empty([0]i32) empty([0]i32) }
entry folds (xs: []i32) =
  let latest a b = if b == 0 then a else b
  in (reduce latest 0 xs, scan latest 0 xs, exscan latest 0 xs)

-- ==
-- entry: columns
-- input { [[1, 2], [3, 4]] } output { [4, 6] }
entry columns [m] (rows: [][m]i32) = reduce_comm (map2 (+)) (replicate m 0) rows

-- ==
-- entry: scattered
-- input { [2i64, -1, 0, 2, 3] [5, 6, 7, 5, 8] } output { [7, 0, 5] }
-- input { [2i64, 2] [5, 6] } error: different values to index 2
entry scattered is (vs: []i32) = spread 3 0 is vs

-- Either pair may win, but whole.
-- ==
-- entry: any_winner
-- input { [0i64, 0] [5, 6] } output { true }
entry any_winner is (vs: []i32) =
  let winners = #[any_winner] scatter [(0, 1)] is (zip vs vs)
  in winners[0].0 == winners[0].1

-- ==
-- entry: two_dimensions
-- input { [0i64, 1, 0] [1i64, 0, 2] } output { [[0, 1], [1, 0]] [[0, 2], [2, 0]] }
entry two_dimensions (is: []i64) js =
  let (zeros, at) = (replicate 2 (replicate 2 0i32), zip is js)
  in (scatter_2d (copy zeros) at (rep 1), reduce_by_index_2d zeros (+) 0 (at ++ at) (rep 1))

-- ==
-- entry: histogram
-- input { [1i64, 1, 5, 0] [3, 4, 9, 1] } output { [1, 4, -1] }
entry histogram is vs = hist i32.max (-1) 3 is vs

-- ==
-- entry: ragged
-- input { [2i64, 0, 1] }
-- output { [2i64, 0, 1] [true, false, true] [0i64, 2, 2] [0i64, 1, 0] [-2i64, 0, -1] }
entry ragged (sizes: []i64) = flatmap (\k -> (iota k, -k)) sizes
