-- Entries for one block of a larger array. blocks.py runs them on a Dask cluster.
-- ==
-- tags { proved }
-- entry: softmax
-- input { [[0f32, 0], [1f32, 1]] } output { [[0.5f32, 0.5], [0.5f32, 0.5]] }

entry softmax [n] [m] (rows: [n][m]f32) : [n][m]f32 =
  map (\row ->
         let top = f32.maximum row
         let weights = map (\x -> f32.exp (x - top)) row
         let total = f32.sum weights
         in map (/ total) weights)
      rows

-- Each point moves towards the mean of its four neighbours. Past an edge, a point is its own neighbour.
entry diffuse [n] [m] (plate: [n][m]f32) : [n][m]f32 =
  tabulate_2d n m (\i j ->
    let neighbours =
      plate[i64.max 0 (i - 1), j] + plate[i64.min (n - 1) (i + 1), j]
      + plate[i, i64.max 0 (j - 1)] + plate[i, i64.min (m - 1) (j + 1)]
    in plate[i, j] / 2 + neighbours / 8)

-- How many values lie in each tenth of the range from 0 to 1.
entry tenths (values: [][]f32) : [10]i64 =
  let bins = map (\x -> i64.f32 (f32.floor (x * 10))) (flatten values)
  in hist (+) 0 10 bins (map (const 1) bins)
