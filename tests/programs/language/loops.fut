-- ==
-- entry: forms
-- input { 4u8 [1, 2, 3] } output { 6u8 123 16 }
-- input { 0u8 empty([0]i32) } output { 0u8 0 16 }
entry forms (n: u8) (xs: []i32) =
  let x = 1
  in (loop sum = 0 for i < n do sum + i,
      loop digits = 0 for x in xs do 10 * digits + x,
      loop x while x < 10 do 2 * x : i32)

-- ==
-- entry: growing
-- input { 2 } output { [1, 1, 1, 1] [[5], [5], [5], [5]] }
-- input { -3 } output { [1] [[5]] }
entry growing (n: i32) = loop (xs, rows) = ([1], [[5]]) for _ < n do (xs ++ xs, rows ++ rows)

-- ==
-- entry: shrinking
-- input { [3, 1, 4, 1, 5] } output { 14 }
entry shrinking (xs: []i32) =
  (loop (xs, sum) = (xs, 0) while length xs > 0 do (tail xs, sum + head xs)).1

-- ==
-- entry: swapping
-- input { 1 } output { [1, 2] [0] }
-- input { 2 } output { [0] [1, 2] }
entry swapping (n: i32) = loop (a: []i32, b: []i32) = ([0], [1, 2]) for _ < n do (b, a)
