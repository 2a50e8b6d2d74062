-- The index is proved because the host, which takes the branch, and the kernel, which made `is`, compare
-- and convert alike. That holds of subnormal numbers, and of integers that would be rounded twice.
-- ==
-- entry: compared
-- input { [1e-40f32] [1, 2] 1000000000i64 } output { [1, 1] }
-- entry: converted
-- input { [9007199791611905i64] 9007199254740992f32 [1, 2] 1000000000i64 } output { [1, 1] }

entry compared [n] (xs: [n]f32) (t: [2]i32) (k: i64) : [2]i32 =
  let is = map (\x -> if x > 0 then 0 else k) xs
  in if n > 0 && xs[0] > 0 then tabulate 2 (\i -> t[is[0] * i]) else t

entry converted [n] (xs: [n]i64) (y: f32) (t: [2]i32) (k: i64) : [2]i32 =
  let is = map (\x -> if f32.i64 x > y then 0 else k) xs
  in if n > 0 && f32.i64 xs[0] > y then tabulate 2 (\i -> t[is[0] * i]) else t
