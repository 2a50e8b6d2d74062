-- The assignment step of k-means on sparse points: the nearest centre to each row of a matrix in
-- compressed sparse row form.
--
-- The entry checks its two index arrays once. The loop, which reads through both for every pair of
-- a row and a centre, then has no check.
-- ==
-- tags { proved }
-- input { 3i64 [[1f32, 0], [0f32, 5]] [2f32, 4, 1] [0i64, 1, 1, 3] [0i64, 1, 0] }
-- output { [0i64, 0, 1] }
-- input { 1i64 [[1f32, 0]] [2f32] [0i64, 1] [2i64] } error: Range
-- input { 1i64 [[1f32, 0]] [2f32] [0i64, 2] [1i64] } error: Range

-- The squared distance from a row to a centre, less the centre's squared length.
def correction [entries] [columns]
    (rows: i64)
    (values: [entries]f32)
    (starts: {[rows + 1]i64 | \s -> Range s (0, entries + 1)})
    (places: {[entries]i64 | \p -> Range p (0, columns)})
    (row: {i64 | \r -> Range r (0, rows)})
    (centre: [columns]f32) : f32 =
  loop total = 0 for j < starts[row + 1] - starts[row] do
    let value = values[starts[row] + j]
    in total + (value - 2 * centre[places[starts[row] + j]]) * value

entry main [k] [entries] [columns]
    (rows: {i64 | \r -> Range r (0, inf)})
    (centres: {[k][columns]f32 | \_ -> k > 0})
    (values: [entries]f32)
    (starts: {[rows + 1]i64 | \s -> Range s (0, entries + 1)})
    (places: {[entries]i64 | \p -> Range p (0, columns)})
  : {[rows]i64 | \nearest -> Range nearest (0, k)} =
  let lengths = map (\centre -> f32.sum (map (\x -> x * x) centre)) centres
  let closer (d, i) (e, j) = if e < d || e == d && j < i then (e, j) else (d, i)
  in tabulate rows (\row ->
       let distances = map2 (+) lengths (map (correction rows values starts places row) centres)
       in (reduce closer (f32.inf, 0) (zip distances (iota k))).1)
