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

-- Folds that may take their elements in any order. All these sums are exact.
-- ==
-- entry: unordered
-- random input { [31]i32 } auto output
-- random input { [32]i32 } auto output
-- random input { [9001]i32 } auto output
entry unordered (xs: []i32) =
  let ys = map (\x -> f32.i32 (x % 64)) xs
  let best (a, i) (b, j) = if a > b || a == b && i < j then (a, i) else (b, j)
  let (most, at) = reduce_comm best (-1, 0) (zip ys (indices ys))
  in (f32.sum ys, f32.minimum ys, most, at, i32.sum xs, scan (+) 0 ys)

-- Sums that follow from each other, in a type that wraps, and one that is then updated.
-- ==
-- entry: in_line
-- input { empty([0]i8) } auto output
-- random input { [3001]i8 } auto output
entry in_line [n] (xs: [n]i8) =
  let sums = scan (+) 0
  let signs = map (< 0) xs
  let (a, b) = (sums (map (7 -) xs), sums (map (\x -> -100 * x - 3) xs))
  let (c, d) = (sums (map i8.bool signs), sums (map (\it -> if it then -128 else 5) signs))
  in (a, b, c, if n > 0 then d with [0] = 1 else d, sums (map (\x -> x * x) xs))
