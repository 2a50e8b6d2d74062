def get [n] (xs: [n]i32) (i: {i64 | \i -> i >= 0 && i < n}) : {i32 | \x -> x != 13} = xs[i]

-- A failure names the conjunct.
-- ==
-- entry: call
-- input { [5, 13] 0i64 } output { 5 }
-- input { [5, 13] -1i64 } error: call of `get` breaks its contract `i >= 0`
-- input { [5, 13] 2i64 } error: call of `get` breaks its contract `i < n`
-- input { [5, 13] 1i64 } error: result of `get` breaks its contract `x != 13`
entry call xs i = get xs i

-- ==
-- entry: invariant
-- input { 0 3 } output { 3 }
-- input { 9 0 } error: loop breaks its contract
-- input { 0 4 } error: loop breaks its contract
entry invariant (start: i32) (n: i32) = loop (x: {i32 | (< 4)}) = start for _ < n do x + 1

-- ==
-- entry: binding
-- input { 2 } output { 4 }
-- input { 0 } error: contract `y > x` does not hold
-- input { 9 } error: contract assumes `\(y < 10\)`
entry binding (x: i32) = let y: {i32 | \y -> y > x && Assume (y < 10)} = 2 * x in y

def apply (f: i32 -> i32) (x: i32) : {i32 | \y -> y == f x} = f x

-- A function parameter keeps its wrapping meaning.
-- ==
-- entry: hashing
-- input { 2147483647 2 } output { -2 }
entry hashing (x: i32) (k: i32) = apply (* k) x
