-- Keeps, in each segment of a flat array, the elements below that segment's limit, and gives the
-- sizes of the segments that remain. Segments may be empty before and after.
--
-- Besides the scatter and the indexing, algiz proves that the new sizes add up to the new length.
-- ==
-- tags { proved }
-- input { [3i64, 0, 2] [5, 0, 7] [5, 4, 2, 9, 7] } output { [2i64, 0, 0] [4, 2] }
-- input { empty([0]i64) empty([0]i32) empty([0]i32) } output { empty([0]i64) empty([0]i32) }
-- input { [3i64, -1] [1, 1] [5, 4] } error: Range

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

def filter_segments [m] [n]
    (sizes: {[m]i64 | \s -> Range s (0, inf)})
    (keep: {[n]bool | \_ -> n == i64.sum sizes})
    (xs: [n]i32)
  : {([m]i64, []i32) | \(new_sizes, ys) ->
       SegFiltPart sizes ys xs (\i -> keep[i]) (\_ -> true)
       && Range new_sizes (0, inf) && length ys == i64.sum new_sizes} =
  let ranks = scan (+) 0 (map i64.bool keep)
  let kept_before i = if i > 0 then ranks[i - 1] else 0
  let new_sizes =
    map2 (\size stop -> kept_before stop - kept_before (stop - size)) sizes (scan (+) 0 sizes)
  let slots = map2 (\kept rank -> if kept then rank - 1 else -1) keep ranks
  in (new_sizes, scatter (replicate (kept_before n) 0) slots xs)

entry main [m] [n]
    (sizes: {[m]i64 | \s -> Range s (0, inf)})
    (limits: [m]i32)
    (xs: {[n]i32 | \_ -> n == i64.sum sizes}) : ([m]i64, []i32) =
  let (_, segments) = describe sizes n
  in filter_segments sizes (map2 (\x k -> x < limits[k]) xs segments) xs
