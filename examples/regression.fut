-- Fits a linear model with an offset for each group, by gradient descent.
--
-- The gradient comes from `vjp`. The entry checks `groups` once, and then neither the loss nor its
-- gradient has a check: the gather of `offsets` becomes a histogram over the same indices.
-- ==
-- tags { proved }
-- input { 2i64 400 0.3f32 [[1f32, 0], [0f32, 1], [1f32, 1], [-1f32, 0], [0f32, -1], [0f32, 0]]
--         [0i64, 0, 0, 1, 1, 1] [3f32, -2, 0, -3, 2, -1] }
-- output { [2f32, -3] [1f32, -1] }
-- input { 1i64 1 0.3f32 [[1f32]] [1i64] [3f32] } error: Range

def dot [d] (a: [d]f32) (b: [d]f32) : f32 = f32.sum (map2 (*) a b)

entry main [n] [d]
    (k: {i64 | \k -> Range k (0, inf)})
    (steps: i32)
    (rate: f32)
    (features: [n][d]f32)
    (groups: {[n]i64 | \g -> Range g (0, k)})
    (targets: [n]f32) : ([d]f32, [k]f32) =
  let loss (weights: [d]f32, offsets: [k]f32) =
    let error x group target = (dot weights x + offsets[group] - target) ** 2
    in f32.sum (map3 error features groups targets) / f32.i64 n
  let descend x slope = x - rate * slope
  in loop (weights, offsets) = (replicate d 0, replicate k 0) for _ < steps do
       let (of_weights, of_offsets) = vjp loss (weights, offsets) 1
       in (map2 descend weights of_weights, map2 descend offsets of_offsets)
