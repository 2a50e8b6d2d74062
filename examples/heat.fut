-- Heat spreading over an insulated plate: a five-point stencil in a loop. The plate stays on the
-- device from one step to the next.
-- ==
-- tags { proved }
-- input { 1 [[0f32, 0, 0], [0f32, 8, 0], [0f32, 0, 0]] }
-- output { [[0f32, 1, 0], [1f32, 4, 1], [0f32, 1, 0]] }
-- input { 2 [[64f32, 0]] } output { [[50f32, 14]] }
-- notest random input { 10 [256][256]f32 }

def step [n] [m] (plate: [n][m]f32) : [n][m]f32 =
  tabulate_2d n m (\i j ->
    let neighbours =
      plate[i64.max 0 (i - 1), j] + plate[i64.min (n - 1) (i + 1), j]
      + plate[i, i64.max 0 (j - 1)] + plate[i, i64.min (m - 1) (j + 1)]
    in plate[i, j] / 2 + neighbours / 8)

def main [n] [m] (steps: i32) (plate: *[n][m]f32) : [n][m]f32 = iterate steps step plate
