-- input: [[1, 2], [3, 4]]

entry segmented (xss: [][]i64) = map i64.sum xss
