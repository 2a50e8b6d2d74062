-- Loops driven by several counters, whose invariants are inferred.
-- ==
-- tags { proved }
-- entry: merge
-- input { [1, 4, 6] [2, 3] } output { [1, 2, 3, 4, 6] }
-- entry: both_ends
-- input { [1, -2, 3, -4] } output { [-2, -4, 3, 1] }
-- entry: insertion_sort
-- input { [3, 1, 2] } output { [1, 2, 3] }
-- entry: compact three_colours by_flag doubling strided circling
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output
-- entry: walk_segments
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [2i64, 0, 4, 3] } auto output
-- entry: by_length
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] 7 } auto output
-- entry: cursor odometer
-- random input { [3][5]i32 } auto output
-- entry: occurrences
-- input { "abababba" "aba" } auto output

-- miss: while i < n || j < m => while i < n || j <= m
-- miss: (out with [k] = xs[i], i + 1, j, k + 1) => (out with [k] = xs[i], i + 1, j, k + 2)
-- miss: 0i64, n - 1) for x => 0i64, n) for x
-- miss: 0i64, n - 1) for x => 0i32, n - 1) for x
-- miss: lo, hi - 1) => lo, hi - 2)
-- miss: while j > 0 && => while j >= 0 &&
-- miss: take k out => take (k + 1) out
-- miss: while mid <= hi => while mid <= hi + 1
-- miss: (i + 1, i + 1 < n && => (i + 1, i + 1 <= n &&
-- miss: if i + step < n => if i - step < n
-- miss: for i < n / 3 => for i < n / 2
-- miss: start + size) => start + size + 1)
-- miss: len - half - 1 => len - half
-- miss: row + 1, 0) => row + 1, 1)
-- miss: while i + m <= n => while i + m <= n + 1
-- miss: if at + 1 == n then 0 => if at + 1 == n then n
-- miss: for _j < w do => for _j < w + 1 do

entry merge [n] [m] (xs: [n]i32) (ys: [m]i32) : []i32 =
  (.0) <| loop (out, i, j, k) = (replicate (n + m) 0, 0, 0, 0i64) while i < n || j < m do
    if j == m || i < n && xs[i] <= ys[j]
    then (out with [k] = xs[i], i + 1, j, k + 1)
    else (out with [k] = ys[j], i, j + 1, k + 1)

entry both_ends [n] (xs: [n]i32) : [n]i32 =
  (.0) <| loop (out, lo, hi) = (replicate n 0, 0i64, n - 1) for x in xs do
    if x < 0 then (out with [lo] = x, lo + 1, hi) else (out with [hi] = x, lo, hi - 1)

entry insertion_sort [n] (xs: *[n]i32) : [n]i32 =
  loop xs for i < n do
    let x = xs[i]
    let (xs, j) = loop (xs, j) = (xs, i) while j > 0 && xs[j - 1] > x do (xs with [j] = xs[j - 1], j - 1)
    in xs with [j] = x

entry compact [n] (xs: [n]i32) : []i32 =
  let (out, k) = loop (out, k) = (replicate n 0, 0) for i < n do
    if xs[i] > 0 then (out with [k] = xs[i], k + 1) else (out, k)
  in take k out

def swap [n] (i: i64) (j: i64) (xs: *[n]i32) : *[n]i32 =
  let (x, y) = (xs[i], xs[j])
  in xs with [i] = y with [j] = x

entry three_colours [n] (xs: *[n]i32) : [n]i32 =
  (.0) <| loop (xs, lo, mid, hi) = (xs, 0i64, 0, n - 1) while mid <= hi do
    if xs[mid] < 0 then (swap lo mid xs, lo + 1, mid + 1, hi)
    else if xs[mid] > 0 then (swap mid hi xs, lo, mid, hi - 1)
    else (xs, lo, mid + 1, hi)

entry by_flag [n] (xs: [n]i32) : i64 =
  (.0) <| loop (i, goes_on) = (0, n > 0) while goes_on do (i + 1, i + 1 < n && xs[i] != 0)

entry doubling [n] (xs: [n]i32) : [n]i32 =
  (.0) <| loop (xs, step) = (xs, 1) while step < n do
    (tabulate n (\i -> if i + step < n then xs[i] + xs[i + step] else xs[i]), step * 2)

entry strided [n] (xs: [n]i32) : i32 =
  (.0) <| loop (sum, at, back) = (0, 0i64, n - 1) for i < n / 3 do
    (sum + xs[at + 2] + xs[back - i], at + 3, back - 2)

entry walk_segments [m] [n] (xs: [n]i32) (sizes: {[m]i64 | \s -> Range s (0, inf) && i64.sum s == n}) =
  (.0) <| loop (sum, start) = (0, 0i64) for size in sizes do
    (sum + i32.sum xs[start:size + start], start + size)

entry by_length [n] (xs: [n]i32) (key: i32) : i64 =
  (.0) <| loop (base, len) = (0i64, n) while len > 0 do
    let half = len / 2
    in if xs[base + half] < key then (base + half + 1, len - half - 1) else (base, half)

entry circling [n] (xs: [n]i32) : i32 =
  (.0) <| loop (sum, at) = (0, 0i64) for _i < n do (sum + xs[at], if at + 1 == n then 0 else at + 1)

entry cursor [h] [w] (xss: [h][w]i32) : i32 =
  let flat = flatten xss
  in (.0) <| loop (sum, at) = (0, 0i64) for _i < h do
       loop (sum, at) for _j < w do (sum + flat[at], at + 1)

entry odometer [h] [w] (xss: [h][w]i32) : i32 =
  (.0) <| loop (sum, row, column) = (0, 0i64, 0i64) for _k < h * w do
    if column + 1 == w then (sum + xss[row, column], row + 1, 0) else (sum, row, column + 1)

entry occurrences [n] [m] (text: [n]u8) (word: [m]u8) : i64 =
  (.0) <| loop (found, i, j) = (0, 0i64, 0i64) while i + m <= n do
    if j == m then (found + 1, i + 1, 0)
    else if text[i + j] == word[j] then (found, i, j + 1)
    else (found, i + 1, 0)
