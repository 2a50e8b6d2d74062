-- Rows that each fold as many terms, where a term needs more than a thread can do: a recursive
-- call, a `flatmap`, or an array whose size differs from term to term.
-- ==
-- entry: calls
-- input { [0i64, 1, 2, 3, 4] [1i64, 2] } output { [2i64, 3, 5, 8, 13] }
-- input { [3i64] empty([0]i64) } output { [0i64] }

-- ==
-- entry: calls_in_a_scan
-- input { [0i64, 3] [1i64, 2] } output { [[1i64, 2], [3i64, 8]] }

-- ==
-- entry: joins
-- input { [0i64, 1, 2, 3, 4] [1i64, 2] } output { [0i64, 1, 5, 14, 30] }

-- ==
-- entry: stores
-- input { [0i64, 1, 2, 3, 4] [1i64, 2] } output { [1i64, 5, 14, 30, 55] }

def fibonacci (n: i64) : i64 = if n < 2 then n else fibonacci (n - 1) + fibonacci (n - 2)

def sums (term: i64 -> i64) (xs: []i64) (ys: []i64) = map (\x -> i64.sum (map (\y -> term (x + y)) ys)) xs

entry calls = sums fibonacci

entry calls_in_a_scan (xs: []i64) (ys: []i64) = map (\x -> scan (+) 0 (map (\y -> fibonacci (x + y)) ys)) xs

entry joins = sums (\n -> i64.sum (flatmap' iota (iota n)).3)

entry stores = sums (\n -> i64.sum (reverse (scan (+) 0 (iota n))))
