-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry one_reader (xs: []i64) = map f32.sqrt (reverse (map (\x -> f32.i64 x * 2) xs))
entry two_readers (xs: []i64) = let ys = map (\x -> f32.i64 x * 2) xs in map2 (+) ys (reverse ys)
