-- ==
-- entry: range
-- input { [[0, 4]] 1f32 } output { true }
-- input { [[0, 5]] 1f32 } error: Range xs
-- input { [[0, 4]] 2f32 } error: Range x \(-inf
entry range (_: {[][]i32 | \xs -> Range xs (0, 5)}) (_: {f32 | \x -> Range x (-inf, 2)}) = true

-- ==
-- entry: orders
-- input { [3, 2, 1] } output { false true true false }
-- input { [1, 1, 2] } output { true false false false }
-- input { [1, 2, 4] } output { true false false true }
-- input { empty([0]i32) } output { true true true true }
entry orders (xs: []i32) =
  (Monotonic (<=) xs, Monotonic (>) xs, Monotonic (>=) xs, Monotonic (\a b -> 2 * a == b) xs)

-- ==
-- entry: one_to_one
-- input { [1i64, 0, 2] } output { true true true true }
-- input { [-1i64, 1, -1, 0, 2] } output { false true true false }
-- input { [1i64, 1] } output { false false false false }
entry one_to_one (xs: []i64) =
  (Injective xs, InjectiveRCD xs (0, inf), BijectiveRCD xs (0, 9) (0, 2), Permutation xs)

-- ==
-- entry: arranged
-- input { [3, 0, 2, 1, 4] [2, 4, 3, 1] [2i64, -1, 0, 3, 1] } output { true true }
-- input { [3, 0, 2, 1, 4] [4, 2, 3, 1] [2i64, 0, 0, 3, 1] } output { false false }
entry arranged (xs: []i32) (ys: []i32) (is: []i64) =
  let (keep, first) = (\i -> xs[i] > 0, \i -> xs[i] % 2 == 0)
  in (FiltPart ys xs keep first, FiltPartInv is keep first)

-- ==
-- entry: segmented
-- input { [2i64, 0, 2] [2, 1, 4, 3] } output { true }
-- input { [4i64] [2, 1, 4, 3] } output { false }
entry segmented (shape: []i64) (ys: []i32) =
  SegFiltPart shape ys [1, 2, 3, 4] (\_ -> true) (\i -> i % 2 == 1)

-- ==
-- entry: quantified
-- input { [0i64, 1, 1] } output { true true false }
-- input { [1i64, 0] } output { false true false }
-- input { [0i64, 1] } output { true true true }
-- input { [0i64, 5] } output { false false false }
entry quantified [n] (xs: [n]i64) =
  (For xs (\i -> Range xs (0, i + 1)), Disjoint n (\i -> (xs[i] > 0, false, xs[i] > 4)), Equiv xs [0, 1])
