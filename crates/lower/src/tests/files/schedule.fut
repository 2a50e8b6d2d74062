-- input: [[1, 2], [3, 4]]

-- A reduction of each row has three versions: a workgroup for each row, chunks, and a thread for each row.
entry segmented (xss: [][]i64) = map i64.sum xss

-- Nested maps are one operation, with the outer map's code as a prefix.
entry nest (xss: [][]i64) = map (\xs -> let first = length xs * length xss in map (* first) xs) xss

-- The inner loop must run in order, so each row has one thread.
entry sequential (xss: [][]i64) = map (\xs -> loop s = 0 for x in xs do s * 2 + x) xss
