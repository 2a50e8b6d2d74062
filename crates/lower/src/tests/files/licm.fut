-- input: [3, 1, 4] [0, 2]
-- input: empty([0]i64) empty([0]i64)
-- input: empty([0]i64) [1]
-- input: [5] empty([0]i64)

entry as_wide_as_the_map (xs: []i64) (_: []i64) = map (\x -> x * i64.maximum xs) xs
entry under_a_guard (xs: []i64) (is: []i64) = map (\i -> i + i64.sum (map (* xs[0]) xs)) is
entry out_of_a_loop (xs: []i64) (is: []i64) = loop sum = 0 for i in is do sum * i + i64.sum xs
entry safe_above_a_check (xs: []i64) (is: []i64) = map (\i -> xs[i] + i64.sum xs) is

-- `xs[0]` may have been proved by the check of `xs[i]`.
entry stays_below_a_check (xs: []i64) (is: []i64) = map (\i -> xs[i] + i64.sum (map (* xs[0]) xs)) is
