-- Counts of bits are bounded by the width, and by the value that they count.
-- ==
-- tags { proved }
-- entry: highest lowest
-- input { [0u32, 1, 4096] } output { [-1i64, 0, 12] }

-- miss: if x == 0 then -1 else t[31 => if x == 1 then -1 else t[31
-- miss: if x != 0 then t[u32.ctz x] => if x != 1 then t[u32.ctz x]
-- miss: (1 << lane) - 1 => (2 << lane) - 1
-- miss: x & 15 => x & 31
-- miss: if x > 0 && x < 256 => if x > 0 && x <= 256
-- miss: if x > 0 && x < 256 => if x != 0 && x < 256

entry highest (xs: []u32) = let t = iota 32 in map (\x -> if x == 0 then -1 else t[31 - u32.clz x]) xs

entry lowest (xs: []u32) = let t = iota 32 in map (\x -> if x != 0 then t[u32.ctz x] else -1) xs

entry rank_in_warp (xs: [32]i32) (votes: u32) =
  tabulate 32 (\i -> let lane = u32.i64 i in xs[u32.popc (votes & ((1 << lane) - 1))])

entry nibble (t: [5]i32) (xs: []u64) = map (\x -> t[u64.popc (x & 15)]) xs

entry size_class (t: [8]i32) (xs: []i64) =
  map (\x -> if x > 0 && x < 256 then t[63 - i64.clz x] else 0) xs
