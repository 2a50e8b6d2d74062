def twice '^a (f: a -> a) = f >-> f
def (a: i32, b: i32) +^ (c, d) = (a + c, b + d)
def adder (x: i32) = let y = x * x in \z -> y + z

-- ==
-- entry: higher_order
-- input { 3 } output { 7 10 4 6 }
entry higher_order (x: i32) =
  let ops = {step = twice twice (+ 1), add = adder x}
  let (a, b) = (x, x) +^ (1, x)
  in (ops.step x, ops.add 1, a, b)

-- ==
-- entry: local_polymorphism
-- input { [1, 2] } output { [2, 1] [false, true] }
entry local_polymorphism (xs: []i32) =
  let back 't [n] (ys: [n]t) = tabulate n (\i -> ys[n - 1 - i])
  in (back xs, back (map (== 1) xs))

-- ==
-- entry: sections
-- input { [[1, 2], [3, 4]] } output { [2, 4] [9, 7] [2, 3] }
entry sections (rows: [][]i32) =
  (map (.[1]) rows, map (10 -) rows[:, 0], map (`i32.max` 2) rows[:, 0])

-- ==
-- entry: asserting
-- input { 1 } output { 1 }
-- input { 0 } error: assertion `\(x > 0\)` does not hold
-- input { 9 } error: hole
entry asserting (x: i32) = assert (x > 0) (if x < 5 then x else ???)
