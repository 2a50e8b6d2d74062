-- Updates in host code and in threads, some of which must leave the old array alone.
-- ==
-- entry: keeps_old swaps view_then_update rows sorted sorted_rows aliases two_buffers maybe
-- random input { [4][6]i32 } auto output
-- random input { [3][90]i32 } auto output

entry keeps_old (xss: [][]i32) =
  let yss = copy xss with [1, 2] = 0
  let zss = copy yss with [0] = xss[2]
  in (xss, yss, zss)

entry swaps [n] (xss: [][n]i32) =
  map (\xs -> loop (a, b) = (xs, reverse xs) for i < n do (b, copy a with [i] = b[0])) xss |> unzip

entry view_then_update (xss: [][]i32) =
  let yss = map (scan (+) 0) xss
  let first = copy yss[0]
  let yss[0] = yss[1]
  let yss[1] = first
  let yss[2, 1:4] = copy yss[2, 0:3]
  in yss

entry rows [m] [n] (xss: [m][n]i32) =
  loop yss = copy xss for i in 1..<m do yss with [i] = map2 (+) yss[i - 1] yss[i]

def insertion_sort [n] (xs: [n]i32) =
  loop xs = copy xs for i < n do
    (loop (xs, j) = (xs, i) while j > 0 && xs[j - 1] > xs[j] do
       let (a, b) = (xs[j - 1], xs[j])
       in (xs with [j - 1] = b with [j] = a, j - 1)).0

entry sorted (xss: [][]i32) = insertion_sort (flatten xss)

entry sorted_rows (xss: [][]i32) = map insertion_sort xss

entry aliases (xss: [][]i32) =
  map (\xs ->
         let square = [scan (+) 0 xs, scan (^) 0 xs]
         let (flat, other) = loop (flat, other) = (flatten square, square) for i < 3 do
           (copy flat with [i] = other[1, i], copy other with [0, i] = flat[i + 1])
         in map2 (-) flat (flatten other))
      xss

entry two_buffers [n] (xss: [][n]i32) =
  map (\xs -> iterate 5 (\ys -> tabulate n (\i -> ys[(i + 1) % n] - ys[i])) xs) xss

entry maybe [n] (xss: [][n]i32) =
  map (\xs ->
         loop (a: [n]i32, b: [n]i32) = (copy xs, replicate n 0) for i < n do
           if a[i] < 0 then (b, a with [i] = 1) else (a, b with [n - 1 - i] = a[i]))
      xss
  |> unzip
