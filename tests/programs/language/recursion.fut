def gcd (a: i64) (b: i64) : i64 = if b == 0 then a else gcd b (a % b)

-- ==
-- entry: under_a_map
-- input { [12i64, 35] 14i64 } output { [2i64, 7] }
entry under_a_map xs y = map (gcd y) xs

def sort [n] 't (le: t -> t -> bool) (xs: [n]t) : [n]t =
  if n < 2 then xs else
  let (below, above) = partition (\x -> le x xs[0]) xs[1:]
  in sort le below ++ [xs[0]] ++ sort le above :> [n]t

-- Each call has another size, and the closure captures an argument.
-- ==
-- entry: by_distance
-- input { [9, 1, 6, 4] 4 } output { [4, 6, 1, 9] }
entry by_distance (xs: []i32) (to: i32) = sort (\a b -> i32.abs (a - to) <= i32.abs (b - to)) xs

-- ==
-- entry: countdown
-- input { 3 } output { [3, 2, 1] }
entry countdown (n: i32) : []i32 = if n == 0 then [] else [n] ++ countdown (n - 1)
