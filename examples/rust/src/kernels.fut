-- | The elements below `pivot`, and the rest.
entry split (pivot: f32) (xs: []f32) = partition (< pivot) xs

-- | The least and the greatest element of each row.
entry extremes (xss: [][]f32) = map (\xs -> {low = f32.minimum xs, high = f32.maximum xs}) xss

entry widths (ranges: []{low: f32, high: f32}) = map (\range -> range.high - range.low) ranges

-- | Doubles the elements in place.
entry double (xs: *[]f32) = map (* 2) xs

entry lookup (xs: []f32) (i: i64) = xs[i]

entry gather [n] (xs: [n]f32) (is: {[]i64 | \is -> Range is (0, n)}) = map (\i -> xs[i]) is

entry invert [n] (order: {[n]i64 | \o -> Permutation o}) : {[n]i64 | \o -> Permutation o} =
  scatter (replicate n 0) order (iota n)

entry permute [n] (places: {[n]i64 | \p -> Permutation p}) (xs: [n]f32) =
  scatter (replicate n 0) places xs
