-- The start of a known operator counts once, in every kind of fold and at every size.
-- ==
-- entry: flat tuples rows ragged buckets
-- random input { 7 [0]i32 } auto output
-- random input { 7 [11]i32 } auto output
-- random input { -3 [9000]i32 } auto output

entry flat (z: i32) (xs: []i32) =
  ( reduce (+) z xs
  , scan (+) (-1) xs
  , scan (*) z (map (| 1) xs)
  , scan (^) 5 xs
  , reduce (+) (f32.i32 z) (map (\x -> f32.i32 (x & 1)) xs)
  , scan (&&) (z > 0) (map (!= 0) xs)
  )

entry tuples (z: i32) (xs: []i32) =
  unzip3 (scan (\(a, b, c) (d, e, f) -> (a + d, i32.min e b, c || f)) (z, z, false) (zip3 xs xs (map (== 0) xs)))

entry rows [n] (z: i32) (xs: [n]i32) =
  let xss = map (\k -> map (\x -> x % 5 + k) xs) [1, 2]
  in ( map (scan i32.max 4) xss
     , map (scan (|) z) xss
     , map (scan (+) z) xss
     , map2 (reduce (+)) [z, 2 * z] xss
     , map (reduce (+) z) (transpose xss)
     )

entry ragged [n] (z: i32) (xs: [n]i32) =
  tabulate 5 (\k -> let ys = take (n * k / 4) xs in reduce (+) z ys ^ i32.sum (scan (+) z ys))

-- A histogram starts from its destination, so its start does not count at all.
entry buckets (z: i32) (xs: []i32) =
  let slots = map (\x -> i64.i32 (x & 1)) xs
  in ( reduce_by_index [1, 2] (+) z slots xs
     , reduce_by_index [1, 2] i32.max z slots (map (% 4) xs)
     , reduce_by_index [1, 2] (*) z slots (map (| 1) xs)
     , hist (+) z 2 slots xs
     )
