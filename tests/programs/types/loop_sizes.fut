-- Which sizes of a loop's parameters change.
-- ==
-- entry: late
-- input { 1 [1, 2, 3] } output { [1, 2, 3] }
-- input { 3 [1, 2, 3] } output { [3] }

-- ==
-- entry: together
-- input { [1, 2, 3] [4, 5, 6] } output { [9] }

-- ==
-- entry: turning
-- input { 1 [[1, 2, 3]] } output { [[1], [2], [3]] }
-- input { 2 [[1, 2, 3]] } output { [[1, 2, 3]] }

-- ==
-- entry: stays
-- input { [1, 2] } output { [2, 3] }

entry late (trips: i32) (a: []i32) = (loop (a, b) = (a, a) for _i < trips do (b, tail b)).0

entry together [n] (a: [n]i32) (b: [n]i32) =
  let (a, b) = loop (a, b) for i < 3 do unzip (filter (\(x, _) -> x > i) (zip a b))
  in map2 (+) a b

entry turning (trips: i32) (m: [][]i32) = loop m for _i < trips do transpose m

entry stays [n] (xs: [n]i32) =
  map2 (+) xs (loop ys = xs for i < 3 do if i == 1 then replicate n 1 else ys)
