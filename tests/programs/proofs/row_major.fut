-- Flat indices made by multiplying, and taken apart by dividing.
-- ==
-- tags { proved }
-- entry: transposed gathered
-- input { [[1, 2, 3], [4, 5, 6]] } output { [1, 4, 2, 5, 3, 6] }
-- entry: below_right
-- input { [[1, 2, 3], [4, 5, 6]] } output { [[5, 6, 0], [0, 0, 0]] }
-- entry: cube
-- random input { [2][3][5]i32 } auto output
-- entry: interleave
-- random input { [7]i32 [7]i32 } auto output
-- entry: in_two_dimensions
-- random input { [3][5]i32 } auto output

-- scatters: lands+covers lands+covers lands+covers
-- miss: (k % w) * h + k / w => (k % w) * w + k / w
-- miss: flat[(k % h) * w + k / h] => flat[(k % h) * h + k / h]
-- miss: i + 1 < h && => i < h &&
-- miss: (i * b + j) * c + k => (i * c + j) * c + k
-- miss: else 2 * (i - n) + 1 => else 2 * (i - n) + 2
-- miss: (j, i) => (i, i)

entry transposed [h] [w] (xss: [h][w]i32) : []i32 =
  scatter (replicate (h * w) 0) (tabulate (h * w) (\k -> (k % w) * h + k / w)) (flatten xss)

entry gathered [h] [w] (xss: [h][w]i32) : []i32 =
  let flat = flatten xss
  in tabulate (w * h) (\k -> flat[(k % h) * w + k / h])

entry below_right [h] [w] (xss: [h][w]i32) : [h][w]i32 =
  let flat = flatten xss
  in tabulate_2d h w (\i j -> if i + 1 < h && j + 1 < w then flat[(i + 1) * w + j + 1] else 0)

entry cube [a] [b] [c] (xsss: [a][b][c]i32) : [a][b][c]i32 =
  let flat = flatten_3d xsss
  in tabulate_3d a b c (\i j k -> flat[(i * b + j) * c + k])

entry interleave [n] (xs: [n]i32) (ys: [n]i32) : []i32 =
  let slots = tabulate (n + n) (\i -> if i < n then 2 * i else 2 * (i - n) + 1)
  in scatter (replicate (2 * n) 0) slots (xs ++ ys)

entry in_two_dimensions [h] [w] (xss: [h][w]i32) : [w][h]i32 =
  scatter_2d (replicate w (replicate h 0)) (flatten (tabulate_2d h w (\i j -> (j, i)))) (flatten xss)
