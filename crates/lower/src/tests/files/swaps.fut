-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry swapped [n] (xs: [n]i64) = loop (a, b) = (xs, iota n) for i < n do (b with [i] = a[i], a)

-- The host runs this one, and swaps references.
entry parallel [n] (xs: [n]i64) = loop (a, b) = (xs, iota n) for i < n do (b with [i] = i64.sum a, a)
