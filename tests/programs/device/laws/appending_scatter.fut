-- The start of the scan counts once, so the writes go to slots 0, 1, 2 and so on, and those past
-- the end are skipped.
-- ==
-- input { 4000i64 3999i64 -1i64 } output { 3999 }
-- input { 4000i64 1i64 -3999i64 } output { 1 }
-- input { 10i64 9i64 -1i64 } output { 9 }
entry main (n: i64) (m: i64) (z: i64) =
  let xs = map (\i -> i32.bool (i * i >= 0)) (iota n)
  let s = scan (+) z (map (\x -> if x > 0 then 1i64 else 0) xs)
  in i32.sum (scatter (replicate m 0) (map2 (\x p -> if x > 0 then p - z - 1 else -1) xs s) xs)
