-- A check that other elements rely on has passed for all of them before any goes on, however the code
-- around it is rearranged.

-- Flattening puts the check of `xs[j]` and the read in different maps, and the read is fused into `reverse`.
-- ==
-- entry: split_from_its_access
-- input { [0i64, 0, 0, 0] [1i64] } output { [1i64, 1, 1, 1] [0i64, 0, 0, 0] }
-- input { [0i64, 0, 0, 99999] [1i64] } error: index 99999
entry split_from_its_access (is: [4]i64) (xs: []i64) =
  let (ys, zs) = unzip (map (\j -> let x = xs[j] in (x, i64.sum (map (* j) (iota 100)))) is)
  in (reverse ys, zs)

-- The last read is proved by the check of `xs[is[i]]`, which the simplifier finds equal to the one before.
-- ==
-- entry: implied_by_another
-- input { [1f32] [0i64, 0] [1] } output { [2, 2] [1, 1] }
-- input { [1f32] [0i64, 99999] [1] } error: index 99999
entry implied_by_another [n] (fs: [1]f32) (is: [n]i64) (xs: []i32) =
  let zero = i64.f32 (fs[0] * 2) - i64.f32 (fs[0] * 2)
  let js = loop js = is for _ < zero do map (* 3) js
  let ys = tabulate n (\i -> xs[js[i]] + xs[is[i]])
  in (ys, tabulate n (\i -> xs[is[n - 1 - i]]))

-- The outer check runs although there is no row to sum.
-- ==
-- entry: above_no_segments
-- input { [1] [5i64] empty([0][1000]i32) } error: index 5
entry above_no_segments (xs: []i32) (is: []i64) (xss: [][]i32) =
  map (\i -> let x = xs[i] in map (\row -> i32.sum (map (+ x) row)) xss) is
