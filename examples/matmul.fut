-- The product of two matrices: a regular nest of two maps around a reduction. It is one segmented
-- reduction, and neither the transposed matrix nor the products reach memory.
-- ==
-- tags { proved }
-- input { [[1f32, 2, 3], [4f32, 5, 6]] [[1f32, 0], [0f32, 1], [2f32, -1]] }
-- output { [[7f32, -1], [16f32, -1]] }
-- input { empty([1][0]f32) empty([0][2]f32) } output { [[0f32, 0]] }
-- notest random input { [128][128]f32 [128][128]f32 }

def dot [n] (xs: [n]f32) (ys: [n]f32) : f32 = f32.sum (map2 (*) xs ys)

def main [n] [m] [p] (a: [n][m]f32) (b: [m][p]f32) : [n][p]f32 =
  map (\row -> map (dot row) (transpose b)) a
