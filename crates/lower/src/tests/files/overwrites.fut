-- input: [[1, 2], [3, 4]]

entry in_host_code (xss: *[][]i64) = reuse xss (map (map (+ 1)) xss)
entry under_a_map (xss: *[][]i64) = map (\xs -> reuse xs (map (+ 1) xs)) xss
