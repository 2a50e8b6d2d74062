-- ==
-- entry: between
-- input { [1, 2, 3, 4] 1i64 3i64 } output { [2, 3] }
-- input { [1, 2, 3, 4] 9i64 9i64 } output { empty([0]i32) }
-- input { [1, 2, 3, 4] 3i64 1i64 } error: slice 3:1 is out of bounds for an array of size 4
-- input { [1, 2, 3, 4] -1i64 2i64 } error: out of bounds
-- input { [1, 2, 3, 4] 1i64 5i64 } error: out of bounds
entry between (xs: []i32) i j = xs[i:j]

-- ==
-- entry: strided
-- input { [1, 2, 3, 4, 5] 0i64 5i64 2i64 } output { [1, 3, 5] }
-- input { [1, 2, 3, 4, 5] 4i64 -1i64 -3i64 } output { [5, 2] }
-- input { [1, 2, 3, 4, 5] 1i64 0i64 -9223372036854775808i64 } output { [2] }
-- input { [1, 2, 3, 4, 5] 1i64 7i64 3i64 } output { [2, 5] }
-- input { [1, 2, 3, 4, 5] 1i64 8i64 3i64 } error: out of bounds
-- input { [1, 2, 3, 4, 5] 0i64 3i64 -1i64 } error: out of bounds
-- input { [1, 2, 3, 4, 5] 1i64 -9223372036854775808i64 -1i64 } error: out of bounds
-- input { [1, 2, 3, 4, 5] 0i64 3i64 0i64 } error: stride of 0
entry strided (xs: []i32) i j s = xs[i:j:s]

-- ==
-- entry: open_ended
-- input { [1, 2, 3] 2i64 } output { [1, 3] }
-- input { [1, 2, 3] -2i64 } output { [3, 1] }
-- input { empty([0]i32) -1i64 } output { empty([0]i32) }
entry open_ended (xs: []i32) s = xs[::s]

-- ==
-- entry: mixed
-- input { [[1, 2, 3], [4, 5, 6]] 1u8 } output { [2, 5] [[5, 6], [2, 3]] 5 }
-- input { [[1, 2, 3], [4, 5, 6]] 2u8 } error: index 2 is out of bounds for an array of size 2
entry mixed (xss: [][]i32) (i: u8) = (xss[:, i], xss[::-1, 1:], xss[i][i])

-- ==
-- entry: huge_index
-- input { [1] 18446744073709551615u64 } error: index 18446744073709551615 is out of bounds
entry huge_index (xs: []i32) (i: u64) = xs[i]
