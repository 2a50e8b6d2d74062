-- Idioms of flat data-parallel libraries.
-- ==
-- tags { proved }
-- entry: segmented_totals
-- input { [true, false, true] [1i64, 2, 3] } output { [3i64, 3] }
-- entry: radix_sort
-- input { [9u8, 200, 3, 9] } output { [3u8, 9, 9, 200] }
-- entry: numbered
-- input { [2i64, 1] [10, 20] } output { [10, 10, 20] }
-- entry: bucket_prefixes
-- input { [7i64, 0, 3, 3, 9, 0, 1, -1, 3] [1, 2, 3, 4, 5, 6, 7, 8, 9] } auto output
-- entry: last_of_each
-- input { [3u8, 0, 1, 7] } auto output
-- entry: where_positive
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output
-- entry: by_ends
-- input { [2i64, 0, 4, 3] [1, 2, 3, 4, 5, 6, 7, 8, 9] [10, 20, 30, 40] } auto output

-- miss: if stop then rank - 1 => if stop then rank / 2
-- miss: nb * i64.bool (bin > 1) => nb * i64.bool (bin > 2)
-- miss: values[k - 1] => values[k]
-- miss: sorted[:stop] => sorted[:stop + 1]
-- miss: xs[offset + size - 1] => xs[offset + size]
-- miss: if i < kept then => if i <= kept then
-- miss: hist (+) 0 n (scan => hist (+) 0 n (exscan

def segmented_sums [n] (flags: [n]bool) (xs: [n]i64) : [n]i64 =
  map (.1) (scan (\(f, x) (g, y) -> (f || g, if g then y else x + y)) (false, 0) (zip flags xs))

entry segmented_totals [n] (flags: [n]bool) (xs: [n]i64) : []i64 =
  let stops = rotate 1 flags
  let ranks = scan (+) 0 (map i64.bool stops)
  let slots = map2 (\stop rank -> if stop then rank - 1 else -1) stops ranks
  in scatter (replicate (if n > 0 then last ranks else 0) 0) slots (segmented_sums flags xs)

def radix_step [n] (xs: [n]u8) (bit: i32) : [n]u8 =
  let bins = map (\x -> u8.get_bit (bit + 1) x * 2 + u8.get_bit bit x) xs
  let flags = map (\bin -> (i64.bool (bin == 0), i64.bool (bin == 1), i64.bool (bin == 2), i64.bool (bin == 3))) bins
  let ranks = scan (\(a, b, c, d) (e, f, g, h) -> (a + e, b + f, c + g, d + h)) (0, 0, 0, 0) flags
  let (na, nb, nc, _) = if n == 0 then (0, 0, 0, 0) else last ranks
  let slot bin (a, b, c, d) =
    a * i64.bool (bin == 0) + na * i64.bool (bin > 0) + b * i64.bool (bin == 1)
    + nb * i64.bool (bin > 1) + c * i64.bool (bin == 2) + nc * i64.bool (bin > 2)
    + d * i64.bool (bin == 3) - 1
  in scatter (copy xs) (map2 slot bins ranks) xs

entry radix_sort [n] (xs: [n]u8) : [n]u8 = loop xs for digit < 4 do radix_step xs (2 * digit)

entry numbered [m] (sizes: {[m]i64 | \s -> Range s (1, 100)}) (values: [m]i32) : []i32 =
  let starts = scatter (replicate (i64.sum sizes) 0) (exscan (+) 0 sizes) (replicate m 1i64)
  in map (\k -> values[k - 1]) (scan (+) 0 starts)

entry bucket_prefixes [n] (keys: [n]i64) (sorted: [n]i32) : [8]i32 =
  map (\stop -> i32.sum sorted[:stop]) (scan (+) 0 (hist (+) 0 8 keys (replicate n 1i64)))

entry last_of_each (counts: []u8) : []i64 =
  let (sizes, _, offsets, xs) = flatmap' (\count -> iota (i64.u8 count)) counts
  in map2 (\size offset -> if size > 0 then xs[offset + size - 1] else 0) sizes offsets

entry where_positive [n] (xs: [n]i32) : [n]i32 =
  let places = filter (\i -> xs[i] > 0) (iota n)
  let kept = length places
  let packed = scatter (replicate n 0) places (map (\i -> xs[i]) places)
  in tabulate n (\i -> if i < kept then packed[places[i]] else 0)

entry by_ends [m] [n]
    (sizes: {[m]i64 | \s -> Range s (0, inf) && i64.sum s == n}) (xs: [n]i32) (bases: [m]i32) =
  let passed = scan (+) 0 (hist (+) 0 n (scan (+) 0 sizes) (replicate m 1i64))
  in map2 (\x k -> x + bases[k]) xs passed
