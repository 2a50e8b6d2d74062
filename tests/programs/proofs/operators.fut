-- A fold that gives one of its operands keeps a range that they share. Others give nothing.
-- ==
-- tags { proved }
-- entry: largest
-- input { [1f32, 5, 2] } output { 5f32 }
-- entry: table
-- input { [2u8, 0, 2] } output { [2i64, 1, 2] }
-- entry: by_count
-- input { [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output
-- entry: ranks
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output

-- miss: then i else j) 0 (iota n) => then i else j) n (iota n)
-- miss: then i else j) 0 => then i else i + j) 0
-- miss: i64.maximum keys + 1 => i64.maximum keys
-- miss: replicate (n + 1) 0 => replicate n 0
-- miss: scan (+) 0 => scan (-) 0

entry largest [n] (xs: {[n]f32 | \_ -> n > 0}) : f32 =
  xs[reduce (\i j -> if xs[i] >= xs[j] then i else j) 0 (iota n)]

entry table [n] (bytes: {[n]u8 | \_ -> n > 0}) : [n]i64 =
  let keys = map i64.u8 bytes
  let counts = hist (+) 0 (i64.maximum keys + 1) keys (replicate n 1i64)
  in map (\key -> counts[key]) keys

entry by_count [n] (keys: [n]i64) : [4]i32 =
  let seen = replicate (n + 1) 0
  in map (\count -> seen[count]) (hist (+) 0 4 keys (replicate n 1i64))

entry ranks [n] (xs: [n]i32) : [n]i32 = map (\r -> xs[r - 1]) (scan (+) 0 (replicate n 1i64))
