-- input: [3, 1, 4, 1, 5]

-- Two maps and two reductions over one array are one operation, which reads each element once.
entry fused (xs: []i64) = (i64.sum (map (\x -> x * x) xs), i64.maximum (map (+ 1) xs))

-- The count and the upsweep of the scan share a pass. The downsweep then gives the elements.
entry halved (xs: []i64) = let total = i64.sum xs in map (+ total) (scan (+) 0 xs)

-- The second map reads another element than its own, so it waits for the whole scan.
entry apart (xs: []i64) = reverse (scan (+) 0 xs)

-- With few elements, the whole loop runs in one thread.
entry repeated (xs: []i64) = loop xs for _ < 3 do map (* 2) (reverse xs)
