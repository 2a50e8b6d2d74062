-- ==
-- entry: element
-- input { [1, 2, 3] 1i64 } output { [1, 9, 3] [1, 2, 3] }
-- input { [1, 2, 3] 3i64 } error: index 3 is out of bounds
entry element (xs: []i32) (i: i64) = (xs with [i] = 9, xs)

-- ==
-- entry: slice
-- input { [1, 2, 3, 4] [8, 9] } output { [8, 2, 9, 4] }
-- input { [1, 2, 3, 4] [8] } error: size 1
entry slice (xs: *[]i32) (ys: []i32) = xs with [::2] = ys

type cell = {id: i32, around: [2]i32}

-- ==
-- entry: paths
-- input { 1i64 } output { [0, 5] [[0, 7], [0, 0]] 3 }
entry paths (i: i64) =
  let grid = {cells = replicate 2 ({id = 0, around = [0, 0]} : cell), size = (2i32, 2i32)}
  let grid.cells[i].id = 5
  let grid = grid with cells[0].around[i] = 7 with size.1 = 3
  in (map (.id) grid.cells, map (.around) grid.cells, grid.size.1)
