-- ==
-- entry: with_results
-- input { 3.0 } output { 9.0 12.0 9.0 12.0 9.0 [6.0, 12.0] 9.0 [6.0, 12.0] }

entry with_results (x: f64) =
  let square x = x * x
  let ((a, b), (c, d)) = (jvp2 square x 2, vjp2 square x 2)
  let ((e, f), (g, h)) = (jmp2 square x [1, 2], mjp2 square x [1, 2])
  in (a, b, c, d, e, f, g, h)

-- An inner derivative treats the outer one's argument as a constant.
-- ==
-- entry: nested
-- input { 2.0 } output { 4.0 4.0 48.0 }

entry nested (x: f64) =
  let (forward, reverse) = (\f (x: f64) : f64 -> jvp f x 1, \f (x: f64) : f64 -> vjp f x 1)
  in ( forward (\a -> a * forward (\b -> a * b) 1) x
     , reverse (\a -> a * reverse (\b -> a * b) 1) x
     , reverse (forward (reverse (\a -> a ** 4))) x )

-- Only reverse mode uses a custom rule, also from inside a loop or a function with a contract.
-- ==
-- entry: custom
-- input { 2.0 } output { 4.0 4.0 10.0 100.0 2.0 }

def clipped (limit: f64) = with_vjp (\x -> x * x) (\_ adjoint -> limit * adjoint)
def checked (x: {f64 | \x -> x > 0}) = clipped 10 x

entry custom (x: f64) =
  ( clipped 10 x
  , jvp (clipped 10) x 1
  , vjp checked x 1
  , vjp (\x -> loop x for _ < 2 do clipped 10 x) x 1
  , vjp (with_vjp_tape (\x -> (x, x * x)) (\(tape, adjoint) -> tape * adjoint)) x 1 )

-- Forward mode follows recursion, and reverse mode passes by a call that it need not follow.
-- ==
-- entry: recursive
-- input { 2.0 } output { 80.0 160.0 9.0 }

def power (x: f64) (n: i32) : f64 = if n == 0 then 1 else x * power x (n - 1)

entry recursive (x: f64) =
  let slope x = jvp (\x -> power x 5) x 1
  in (slope x, jvp slope x 1, vjp (\x -> x * power 3 2) x 1)

-- ==
-- entry: recursive_rule
-- input { 2.0 } output { 8.0 12.0 }

def ruled (x: f64) (n: i32) : f64 =
  if n == 0 then 1 else with_vjp (\x -> x * ruled x (n - 1)) (\_ adjoint -> adjoint) x

entry recursive_rule (x: f64) = (ruled x 3, jvp (\x -> ruled x 3) x 1)

-- A tie goes to the first operand in both modes, and of two equal writes one gets the adjoint.
-- ==
-- entry: ties
-- input { [3.0, 5.0, 5.0] } output { [0.0, 1.0, 0.0] 10.0 [0.0, 1.0, 0.0] 1.0 }

entry ties (xs: [3]f64) =
  ( vjp f64.maximum xs 1
  , jvp f64.maximum xs [1, 10, 100]
  , vjp (hist f64.max 0 1 [0, 0, 0]) xs [1]
  , vjp (\x -> scatter [0] [0, 0] [x, x]) xs[0] [1] )

-- An infinite slope in what the result does not depend on makes no NaN.
-- ==
-- entry: unused
-- input { 0.0 } output { 3.0 [0.0, 6.0, 0.0] }

entry unused (x: f64) =
  ( vjp (\x -> (loop (a, _) = (0, 0) for _ < 3 do (a + x, f64.sqrt x)).0) x 1
  , vjp f64.product [2, x, 3] 1 )

-- ==
-- entry: integers
-- input { 3 } output { 27 27 }

entry integers (x: i32) = (jvp (\x -> x * x * x) x 1, vjp (** 3) x 1)

-- ==
-- entry: shadowed
-- input { 1 } output { 2 }

def vjp (x: i32) = x + 1
entry shadowed (x: i32) = vjp x
