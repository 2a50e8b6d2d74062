-- Subtraction is not associative, so `s` may hold anything. But `s[n - 1]` is one of its elements,
-- and so the first branch is never taken.
-- ==
-- tags { proved }
-- input { [0i64, 0, 0, -1000000000000] [1, 2, 3, 4] } output { [1, 2, 3, 4] }
-- input { [0i64, -5, 0, 0, -7, 0, 0, 0, -9, -1000000000000] [1, 2, 3, 4] } output { [1, 2, 3, 4] }
entry main [n] (xs: [n]i64) (t: [4]i32) : [4]i32 =
  let s = scan (-) 0 xs
  in if n > 0 && all (>= 0) s && s[n - 1] < 0 then map (\i -> t[s[n - 1] + i]) (iota 4) else t
