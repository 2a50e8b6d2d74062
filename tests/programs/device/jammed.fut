-- A thread that maps over loops of one length, with every remainder of elements and of trips.
-- ==
-- entry: ordered two_loops written gathered
-- input { [[1f32, 2, 3], [4f32, 5, 6], [7f32, 8, 9], [2f32, 0, 1], [3f32, 1, 4], [1f32, 5, 9],
--          [2f32, 6, 5], [3f32, 5, 8], [9f32, 7, 9], [3f32, 2, 3]] } auto output
-- input { empty([9][0]f32) } auto output

def dot [m] (xs: [m]f32) (ys: [m]f32) = loop sum = 0 for k < m do sum + xs[k] * ys[k]

-- The fold does not commute, so it shows the order of the elements.
entry ordered [n] (rows: [n][]f32) =
  let compose (a: u32, b: u32) (c, d) = (a * c, b * c + d)
  in tabulate n (\i ->
       (reduce compose (1, 0) (tabulate i (\j -> (3, u32.f32 (dot rows[i] rows[j]))))).1)

entry two_loops [n] (rows: [n][]f32) =
  tabulate n (\i ->
    f32.sum (tabulate i (\j ->
      let most = f32.maximum (map2 (-) rows[j] rows[i]) |> f32.max 0
      in loop x = most for k < i % 3 do 2 * x + f32.i64 (j + k))))

entry written [n] (rows: [n][]f32) =
  map (\row ->
         let sums = scan (+) 0 (map (dot row) rows)
         in loop x = 0 for k < n do x + sums[k * 7 % n] * f32.i64 k)
      rows

entry gathered [n] [m] (rows: [n][m]f32) =
  tabulate n (\i ->
    f32.sum (tabulate i (\j -> loop sum = 0 for k < m do sum + rows[j, i64.f32 rows[i, k] % m])))

-- Only one element of one thread fails.
-- ==
-- entry: failing
-- input { [0i64, 0, 1, 0, 0] [1f32, 2] } auto output
-- input { [0i64, 0, 7, 0, 0] [1f32, 2] } error: 7.*2
entry failing (is: []i64) (xs: []f32) =
  map (\x -> f32.sum (map (\i -> loop sum = x for _ < i64.f32 x do sum + xs[i]) is)) xs
