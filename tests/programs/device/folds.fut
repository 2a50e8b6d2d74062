-- Reductions and scans whose operators do not commute, take tuples or have small types.
-- ==
-- entry: affine best_run last_seen small wide nested checked_operator
-- input { empty([0]i32) } auto output
-- random input { [1]i32 } auto output
-- random input { [9001]i32 } auto output

def compose (a: u32, b: u32) (c: u32, d: u32) = (a * c, b * c + d)

entry affine (xs: []i32) =
  let maps = map (\x -> (u32.i32 x | 1, u32.i32 x >> 7)) xs
  let (a, b) = reduce compose (1, 0) maps
  in (a, b, (unzip (scan compose (1, 0) maps)).1)

entry best_run (xs: []i32) =
  let join (best, left, right, total) (best', left', right', total') =
    ( i64.max (i64.max best best') (right + left')
    , i64.max left (total + left')
    , i64.max right' (right + total')
    , total + total'
    )
  let single x = let gain = i64.max 0 (i64.i32 x) in (gain, gain, gain, i64.i32 x)
  in (reduce join (0, 0, 0, 0) (map single xs)).0

entry last_seen (xs: []i32) =
  scan (\a b -> if b == 0 then a else b) 0 (map (\x -> if x % 1000 == 0 then x else 0) xs)

entry small (xs: []i32) =
  (scan (+) 0 (map i8.i32 xs), scan (!=) false (map (< 0) xs), u16.maximum (map u16.i32 xs))

entry wide (xs: []i32) = scan (+) 0 (map (\x -> i64.i32 x << 20) xs)

entry nested (xs: []i32) =
  let sums = scan (+) 0 xs
  in (scan i32.max i32.lowest sums, reduce (^) 0 sums, map2 (-) sums xs)

-- The operator reads an array at indices that only its operands vouch for.
entry checked_operator [n] (xs: [n]i32) =
  let least a b = if a < 0 then b else if b < 0 || xs[a] <= xs[b] then a else b
  in (reduce least (-1) (iota n), scan least (-1) (iota n))
