-- A triangle of a matrix, packed row after row.
-- ==
-- tags { proved }
-- entry: symmetric
-- input { [1f32, 2, 3, 4, 5, 6] [1f32, 1, 2] } output { [11f32, 15, 21] }

-- miss: then ap[lower i j] => then ap[lower i j + 1]
-- miss: p == n * (n + 1) / 2}) : => p == n * (n - 1) / 2}) :
-- miss: for j < i do => for j < i + 1 do
-- miss: if j <= i then lower i j else -1 => if j <= i + 1 then lower i j else -1
-- miss: for d < n - i do => for d < n - i + 1 do

def lower (i: i64) (j: i64) = i * (i + 1) / 2 + j

entry symmetric [n] [p] (ap: [p]f32) (x: {[n]f32 | \_ -> p == n * (n + 1) / 2}) : [n]f32 =
  tabulate n (\i -> f32.sum (tabulate n (\j -> x[j] * (if j <= i then ap[lower i j] else ap[lower j i]))))

entry pairs [p] (n: {i64 | \n -> Range n (0, 1000000)}) (ds: {[p]f32 | \_ -> p == n * (n - 1) / 2}) =
  tabulate n (\i -> loop sum = 0 for j < i do sum + ds[i * (i - 1) / 2 + j])

entry pack [n] (a: [n][n]f32) =
  let slots = tabulate_2d n n (\i j -> if j <= i then lower i j else -1)
  in scatter (replicate (n * (n + 1) / 2) 0) (flatten slots) (flatten a)

entry upper [p] (n: {i64 | \n -> Range n (0, 1000000)}) (ap: {[p]f32 | \_ -> p == n * (n + 1) / 2}) =
  tabulate n (\i -> loop sum = 0 for d < n - i do sum + ap[i * n - i * (i - 1) / 2 + d])
