-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry taken_out (xs: []i64) = scan (+) (-1) xs
entry idempotent (xs: []i64) = scan i64.max 2 xs
entry not_known (xs: []i64) = reduce (\a b -> if a == 7 then b else a) 7 xs
