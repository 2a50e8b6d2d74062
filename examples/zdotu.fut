-- The unconjugated dot product of two complex vectors, as in BLAS. examples/c/zdotu.c calls it.
-- ==
-- entry: zdotu
-- tags { proved }
-- input { [[1.0, 2.0], [3.0, 4.0]] [[5.0, 6.0], [7.0, 8.0]] } output { -18.0 68.0 }
-- input { empty([0][2]f64) empty([0][2]f64) } output { 0.0 0.0 }

def times (a: [2]f64) (b: [2]f64) : (f64, f64) =
  (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0])

def plus (a: (f64, f64)) (b: (f64, f64)) : (f64, f64) = (a.0 + b.0, a.1 + b.1)

-- Each row is a real and an imaginary part, which is how C lays out `double complex`.
entry zdotu [n] (xs: [n][2]f64) (ys: [n][2]f64) : (f64, f64) =
  reduce_comm plus (0, 0) (map2 times xs ys)
