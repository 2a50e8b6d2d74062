-- The sum depends on how its terms are grouped, so a device may give `size xs` any of several values.
-- It gives one, in a nest too, and every array of that size has it.
-- ==
-- entry: indexed rows
-- input { 1000i64 } output { true }

def size (xs: []f32) = i64.f32 (f32.sum xs) / 8

def terms (n: i64) =
  tabulate n (\i -> if i == 0 then 2**34 else if i == n - 1 then -(2**34) else 1025f32)

entry indexed (n: i64) =
  let xs = terms n
  let a = scan (+) 0 (replicate (size xs) 1i64)
  let ends k = loop s = 0 for _ < k do s + last (map2 (+) (replicate (size xs) 0) a)
  in all (\k -> ends k == k * length a) (iota 3)

entry rows (n: i64) =
  let xs = terms n
  let rows = map (\k -> scan (+) 0 (replicate (size xs) k)) [1i64, 2]
  in last rows[1] == 2 * length rows[0]
