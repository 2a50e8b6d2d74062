-- The mean of each pixel's neighbourhood of 3 by 3, with the edges repeated.
-- ==
-- entry: blur
-- input { [[0f32, 9, 0], [0f32, 0, 0]] } output { [[2f32, 2, 2], [1f32, 1, 1]] }

entry blur [h] [w] (image: [h][w]f32) : [h][w]f32 =
  tabulate_2d h w (\y x ->
    let pixel dy dx =
      let row = i64.max 0 (i64.min (h - 1) (y + dy))
      let column = i64.max 0 (i64.min (w - 1) (x + dx))
      in image[row, column]
    let across dy = pixel dy (-1) + pixel dy 0 + pixel dy 1
    let total = across (-1) + across 0 + across 1
    in total / 9)
