-- Histograms by atomics, by compare-and-exchange, and by sorting.
-- ==
-- entry: counts floats product least_with_place one_slot grid per_row
-- input { 3i64 empty([0]i32) } auto output
-- random input { 0i64 [10]i32 } auto output
-- random input { 13i64 [3000]i32 } auto output

def slots (k: i64) (xs: []i32) = map (\x -> i64.i32 x % (k + 2) - 1) xs

entry counts [n] k (xs: [n]i32) =
  ( hist (+) 0i64 k (slots k xs) (replicate n 1)
  , hist u8.max 0 k (slots k xs) (map u8.i32 xs)
  , hist i64.min i64.highest k (slots k xs) (map i64.i32 xs)
  )

entry floats k (xs: []i32) = hist (+) 0f32 k (slots k xs) (map (\x -> f32.i32 (x & 15)) xs)

entry product k (xs: []i32) = reduce_by_index (replicate k 3) (*) 1 (slots k xs) (map (| 1) xs)

entry least_with_place [n] k (xs: [n]i32) =
  let least (x, i) (y, j) = if x < y || x == y && i < j then (x, i) else (y, j)
  in unzip (hist least (i32.highest, n) k (slots k xs) (zip (map (& 63) xs) (iota n)))

entry one_slot [n] k (xs: [n]i32) =
  hist (*) 1u64 k (replicate n 1) (map (\x -> u64.i32 x | 1) xs)

entry grid k (xs: []i32) =
  let cells = zip (slots k xs) (slots 3 (reverse xs))
  in reduce_by_index_2d (replicate k (replicate 3 1)) (+) 0 cells xs

entry per_row k (xs: []i32) = tabulate 5 (\r -> hist (+) 0 k (slots (k + r) xs) xs)
