-- Rows leave a loop after different numbers of trips, with arrays that have changed size.
-- ==
-- input { [10i64, 0, 3, 2] } output { [0i64, 8, 0, 2, 0, 1] [0i64, 0, 1, 0] }

def thinned (n: i64) = loop xs = iota n while length xs > 2 do map (\i -> xs[2 * i]) (iota ((length xs + 1) / 2))

def main (sizes: []i64) =
  ( (flatmap' thinned sizes).3
  , map (\n -> loop total = 0 for i < n % 5 do total + i64.sum (iota i)) sizes
  )
