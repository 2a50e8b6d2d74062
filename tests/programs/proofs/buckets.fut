-- Buckets: a histogram's counts, their scan, and a rank within each bucket make a permutation.
-- ==
-- tags { proved }
-- entry: by_scans by_rows by_cursors
-- input { [3i64, 1, 3, 0, 15] } output { [3i64, 1, 0, 2, 4] }

-- ==
-- entry: to_csr
-- input { 3i64 [2i64, 0, 2, 1] [1f32, 2, 3, 4] } output { [0i64, 1, 2, 4] [2f32, 4, 1, 3] }

-- ==
-- entry: bucket_sums
-- input { 3i64 [0i64, 0, 2, 7] [1i32, 2, 3, 4] } output { [3i32, 0, 3] }

-- scatters: lands+covers lands+covers lands+covers
-- miss: else ends[k - 1]) + ranks[k, i] - 1 => else ends[k]) + ranks[k, i] - 1
-- miss: i64.bool (k == b)) keys)) => i64.bool (k <= b)) keys))
-- miss: scan (map2 (+)) => scan (map2 (-))
-- miss: (replicate 16 0) one_hot => (replicate 16 1) one_hot
-- miss: scan (map2 (+)) => scan (\a b -> map2 (+) a (reverse b))
-- miss: next with [key] = at + 1 => next with [key] = at + 2
-- miss: let starts = map2 (-) (scan (+) 0 counts) counts => let starts = scan (+) 0 counts
-- miss: next with [row] = at + 1 => next with [row] = at
-- miss: slots with [k] = at) => slots with [k / 2] = at)
-- miss: hist (+) 0 m rows (replicate n 1) => hist (+) 0 m (map (/ 2) rows) (replicate n 1)
-- miss: for j in starts[k]..<ends[k] => for j in starts[k]...ends[k]
-- miss: hist (+) 0 m keys (replicate n 1) => hist (+) 0 m keys (replicate n 2)

entry by_scans [n] (keys: {[n]i64 | \k -> Range k (0, 16)}) : [n]i64 =
  let counts = hist (+) 0 16 keys (replicate n 1i64)
  let ends = scan (+) 0 counts
  let ranks = tabulate 16 (\b -> scan (+) 0 (map (\k -> i64.bool (k == b)) keys))
  let slots =
    tabulate n (\i -> let k = keys[i] in (if k == 0 then 0 else ends[k - 1]) + ranks[k, i] - 1)
  in scatter (replicate n 0) slots (iota n)

entry by_rows [n] (keys: {[n]i64 | \k -> Range k (0, 16)}) : [n]i64 =
  let one_hot = map (\k -> tabulate 16 (\b -> i64.bool (b == k))) keys
  let ranks = scan (map2 (+)) (replicate 16 0) one_hot
  let counts = reduce (map2 (+)) (replicate 16 0) one_hot
  let ends = scan (+) 0 counts
  let slots = map2 (\k rank -> ends[k] - counts[k] + rank[k] - 1) keys ranks
  in scatter (replicate n 0) slots (iota n)

entry by_cursors [n] (keys: {[n]i64 | \k -> Range k (0, 16)}) : [n]i64 =
  let counts = hist (+) 0 16 keys (map (\_ -> 1i64) keys)
  let starts = map2 (-) (scan (+) 0 counts) counts
  let (_, order) =
    loop (next, order) = (starts, replicate n 0) for i < n do
      let key = keys[i]
      let at = next[key]
      in (next with [key] = at + 1, order with [at] = i)
  in order

entry to_csr [n] (m: {i64 | \m -> m >= 0}) (rows: {[n]i64 | \r -> Range r (0, m)}) (values: [n]f32) =
  let ends = scan (+) 0i64 (hist (+) 0 m rows (replicate n 1))
  let offsets = tabulate (m + 1) (\i -> if i == 0 then 0 else ends[i - 1])
  let (_, slots) =
    loop (next, slots) = (copy offsets, replicate n 0) for k < n do
      let row = rows[k]
      let at = next[row]
      in (next with [row] = at + 1, slots with [k] = at)
  in (offsets, scatter (replicate n 0) slots values)

entry bucket_sums [n] (m: {i64 | \m -> Range m (0, 1000000)}) (keys: [n]i64) (sorted: [n]i32) =
  let counts = hist (+) 0 m keys (replicate n 1)
  let ends = scan (+) 0i64 counts
  let starts = map2 (-) ends counts
  in tabulate m (\k -> loop total = 0 for j in starts[k]..<ends[k] do total + sorted[j])
