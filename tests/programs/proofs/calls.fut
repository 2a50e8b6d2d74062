-- A caller has its callee's contract and index function. A recursive call has only the contract.
-- ==
-- tags { proved }
-- entry: mirrored
-- input { [1, 2, 3] } output { [3, 2, 1] }
-- entry: search
-- input { [1, 3, 5] 4 } output { 2i64 }

-- miss: n - 1 - i => n - i
-- miss: xs[mirror n i] => xs[mirror n (i + 1)]
-- miss: first_from xs key (mid + 1) hi => first_from xs key (mid + 2) hi
-- miss: Range r (lo, hi + 1)} = => Range r (lo, hi)} =

def mirror (n: i64) (i: {i64 | \i -> Range i (0, n)}) : {i64 | \_ -> true} = n - 1 - i

entry mirrored [n] (xs: [n]i32) : [n]i32 = tabulate n (\i -> xs[mirror n i])

def first_from [n] (xs: [n]i32) (key: i32) (lo: {i64 | \lo -> lo >= 0}) (hi: {i64 | \hi -> Range hi (lo, n + 1)})
  : {i64 | \r -> Range r (lo, hi + 1)} =
  if lo == hi then lo
  else let mid = (lo + hi) / 2
       in if xs[mid] < key then first_from xs key (mid + 1) hi else first_from xs key lo mid

entry search [n] (xs: [n]i32) (key: i32) : {i64 | \r -> Range r (0, n + 1)} = first_from xs key 0 n
