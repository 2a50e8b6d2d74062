-- input: [0, 1, 1, 0, 1]

entry counts (is: []i64) = hist (+) 0 2 is (map (const 1i32) is)
