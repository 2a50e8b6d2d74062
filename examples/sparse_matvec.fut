-- The product of a sparse matrix, in compressed rows, and a vector. On a GPU the rows are flattened
-- into one scan over all non-zeros, so the time does not depend on how they are spread over the rows.
-- ==
-- tags { proved }
-- input { 3i64 [1f32, 2, 3] [0i64, 2, 2, 3] [0i64, 1, 1] [10f32, 100] } output { [210f32, 0, 300] }
-- input { 3i64 [1f32, 2, 3] [0i64, 2, 2, 3] [0i64, 2, 1] [10f32, 100] } error: Range

def main [nnz] [cols]
         (rows: {i64 | \r -> Range r (0, inf)})
         (values: [nnz]f32)
         (starts: {[rows + 1]i64 | \s -> Range s (0, nnz + 1) && Monotonic (<=) s})
         (columns: {[nnz]i64 | \c -> Range c (0, cols)})
         (x: [cols]f32) : [rows]f32 =
  tabulate rows (\row ->
    let (first, end) = (starts[row], starts[row + 1])
    in f32.sum (tabulate (end - first) (\k -> values[first + k] * x[columns[first + k]])))
