-- Partitions each segment of a flat array about a pivot of its own. Segments may be empty.
--
-- algiz finds that the flags are set where the segments start, so each segmented scan is a
-- difference of two prefix sums. From that it proves that each element stays in its segment and
-- gets a slot to itself.
-- ==
-- tags { proved }
-- input { [3i64, 0, 2] [4, 0, 9] [5, 4, 2, 9, 7] } output { [2, 5, 4, 7, 9] }
-- input { [0i64] [1] empty([0]i32) } output { empty([0]i32) }
-- input { [1i64, 2] [1, 1] [5, 4] } error: contract

def segmented_sums [n] (flags: [n]bool) (xs: [n]i64) : [n]i64 =
  let add (was_set, x) (is_set, y) = (was_set || is_set, if is_set then y else x + y)
  in map (.1) (scan add (false, 0) (zip flags xs))

-- For each of `n` elements, whether it starts a segment, and which segment it is in.
def describe [m] (sizes: {[m]i64 | \s -> Range s (0, inf)}) (n: {i64 | \n -> n == i64.sum sizes})
  : {([n]bool, [n]i64) | \(_, segments) -> Range segments (0, m)} =
  let firsts = map2 (\size stop -> if size > 0 then stop - size else -1) sizes (scan (+) 0 sizes)
  let marks = scatter (replicate n 0) firsts (map (+ 1) (iota m))
  let flags = map (> 0) marks
  in (flags, map (\mark -> mark - 1) (segmented_sums flags marks))

def partition_segments [m] [n]
    (sizes: {[m]i64 | \s -> Range s (0, inf)})
    (first: {[n]bool | \_ -> n == i64.sum sizes})
    (xs: [n]i32)
  : {[n]i32 | \ys -> SegFiltPart sizes ys xs (\_ -> true) (\i -> first[i])} =
  let (flags, segments) = describe sizes n
  let stops = scan (+) 0 sizes
  let lefts = segmented_sums flags (map i64.bool first)
  let rights = segmented_sums flags (map (\it -> i64.bool (!it)) first)
  let splits = map2 (\size stop -> if size > 0 then lefts[stop - 1] else 0) sizes stops
  let slots = tabulate n (\i ->
    let k = segments[i]
    in stops[k] - sizes[k] + (if first[i] then lefts[i] else splits[k] + rights[i]) - 1)
  in scatter (replicate n 0) slots xs

entry main [m] [n]
    (sizes: {[m]i64 | \s -> Range s (0, inf)})
    (pivots: [m]i32)
    (xs: {[n]i32 | \_ -> n == i64.sum sizes}) : [n]i32 =
  let (_, segments) = describe sizes n
  in partition_segments sizes (map2 (\x k -> x < pivots[k]) xs segments) xs
