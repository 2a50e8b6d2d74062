-- Each element learns its segment from a scan over marks at the segments' starts.
-- ==
-- tags { proved }
-- entry: by_maximum by_copying by_last_mark by_histogram by_integer_flags
-- input { [2i64, 0, 1] [10, 20, 30] } output { [10, 11, 30] }
-- input { [0i64] [10] } output { empty([0]i32) }

-- miss: if size > 0 then start else -1 => start
-- miss: scan i64.max 0 => scan i64.min 0
-- miss: if g then y else x) => if f then y else x)
-- miss: if b != 0 then b else a => if a != 0 then a else b
-- miss: hist i64.max 0 => hist i64.min 0
-- miss: if g > 0 then y else x + y => x + y
-- miss: i - starts[k] => i - starts[k] + 1
-- miss: Range s (0, 1000) => Range s (-1, 1000)

def marks [m] 't (sizes: [m]i64) (none: t) (values: [m]t) : []t =
  let slots = map2 (\size start -> if size > 0 then start else -1) sizes (exscan (+) 0 sizes)
  in scatter (replicate (i64.sum sizes) none) slots values

-- Counts up from each segment's base, and claims that the count stays within the segment.
def expand [m] [n] (sizes: [m]i64) (bases: [m]i32) (segments: [n]i64) : [n]i32 =
  let starts = exscan (+) 0 sizes
  in tabulate n (\i ->
       let k = segments[i]
       let (offset: {i64 | \j -> Range j (0, sizes[k])}) = i - starts[k]
       in bases[k] + i32.i64 offset)

entry by_maximum [m] (sizes: {[m]i64 | \s -> Range s (0, 1000)}) (bases: [m]i32) =
  expand sizes bases (scan i64.max 0 (marks sizes 0 (iota m)))

entry by_copying [m] (sizes: {[m]i64 | \s -> Range s (0, 1000)}) (bases: [m]i32) =
  let flagged = marks sizes (false, 0) (map (\k -> (true, k)) (iota m))
  let spread = scan (\(f, x) (g, y) -> (f || g, if g then y else x)) (false, 0) flagged
  in expand sizes bases (map (.1) spread)

entry by_last_mark [m] (sizes: {[m]i64 | \s -> Range s (0, 1000)}) (bases: [m]i32) =
  let spread = scan (\a b -> if b != 0 then b else a) 0 (marks sizes 0 (map (+ 1) (iota m)))
  in expand sizes bases (map (\k -> k - 1) spread)

entry by_histogram [m] (sizes: {[m]i64 | \s -> Range s (0, 1000)}) (bases: [m]i32) =
  let highest = hist i64.max 0 (i64.sum sizes) (exscan (+) 0 sizes) (iota m)
  in expand sizes bases (scan i64.max 0 highest)

entry by_integer_flags [m] (sizes: {[m]i64 | \s -> Range s (0, 1000)}) (bases: [m]i32) =
  let flagged = marks sizes (0i32, 0) (map (\k -> (1, k)) (iota m))
  let spread = scan (\(f, x) (g, y) -> (f | g, if g > 0 then y else x + y)) (0, 0) flagged
  in expand sizes bases (map (.1) spread)
