-- verified
-- input: [3, 1, 4, 1, 5]

-- The result has room for all elements, so the scatter need not wait for their count.
entry counted (xs: []i64) = filter (> 2) xs

-- Each part is written where it ends up.
entry sliced (xs: []i64) = partition (> 2) xs
