-- A kernel may have any number of checks in a row, and the first that fails is reported.
-- ==
-- input { [1, 85, 100, 4, 5, 6, 7] [1i64, 2, 3] } auto output
-- input { [1, 85, 100, 4, 5, 6] [1i64, 2, 3] } error: index 6 is out of bounds

def four (f: i64 -> i32) (k: i64) = f (4 * k) + f (4 * k + 1) + f (4 * k + 2) + f (4 * k + 3)

entry main (xs: []i32) (is: []i64) =
  map (\i -> let f = four (four (\k -> xs[i * k % 7])) in four f 0 + f 4 + f 5) is
