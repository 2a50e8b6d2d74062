def next [n] (xs: [n]i32) (i: i64) (k: i64) : {i32 | \_ -> true} = xs[i * k]
def unguarded (xs: []i32) (i: i64) (k: i64) = xs[i * k]

-- In a function that has a contract, an index does not wrap. Elsewhere it does.
-- ==
-- entry: index
-- input { [7] 4294967296i64 false } output { 7 }
-- input { [7] 4294967296i64 true } error: overflows i64
entry index xs i guarded = if guarded then next xs i i else unguarded xs i i

def bucket [n] (xs: [n]i32) (key: i64) : {i32 | \_ -> true} = xs[(key * 6364136223846793005) & 1]

-- A product that reaches the index only through another operation wraps.
-- ==
-- entry: hash
-- input { [7, 8] 12345i64 } output { 8 }
entry hash xs key = bucket xs key

def ends [m] (xs: []i32) (sizes: [m]i64) : {[m]i32 | \_ -> true} =
  map (\end -> xs[end]) (scan (+) 0 sizes)

-- ==
-- entry: sums
-- input { [7, 8] [0i64, 1] } output { [7, 8] }
-- input { [7, 8] [1i64, 9223372036854775807] } error: sum overflows
entry sums xs sizes = ends xs sizes

def total (xs: []u8) = loop sum = 0 for x in xs do sum + x

-- In a contract every integer is exact, also in a function that it calls.
-- ==
-- entry: exact
-- input { [1u8, 2] } output { 3u8 }
-- input { [255u8, 4] } error: overflows u8 in a contract
entry exact (xs: {[]u8 | \xs -> total xs == 3}) = total xs

def levels (n: i64) (_: [1 << n]i32) : {i64 | \_ -> true} = n

-- The size in a parameter's type is exact too, even if it is a constant at the call.
-- ==
-- entry: constant_size
-- input { false } output { 1i64 }
-- input { true } error: 1 << 64 overflows
entry constant_size (huge: bool) =
  if huge then levels 64 (replicate (1 << 64) 0) else levels 1 (replicate (1 << 1) 0)

def segments [m] (sizes: [m]i64) (xs: [i64.sum sizes]i32) : {i64 | \_ -> true} = length xs

-- ==
-- entry: summed_size
-- input { [1i64, 2] } output { 3i64 }
-- input { [9223372036854775807i64, 9223372036854775807, 3] } error: sum overflows
entry summed_size (sizes: []i64) = segments sizes (replicate (i64.sum sizes) 0)
