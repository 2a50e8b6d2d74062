-- How many bytes fall in each of `bins` equal ranges, and the greatest in each.
-- ==
-- tags { proved }
-- input { 4i64 [0u8, 63, 64, 255, 200, 1] } output { [3, 1, 0, 2] [63u8, 64, 0, 255] }
-- input { 2i64 empty([0]u8) } output { [0, 0] [0u8, 0] }
-- notest random input { 256i64 [1000000]u8 }

def main [n] (bins: {i64 | \b -> b >= 0}) (bytes: [n]u8) : ([bins]i32, [bins]u8) =
  let keys = map (\byte -> i64.u8 byte * bins / 256) bytes
  in (hist (+) 0 bins keys (replicate n 1), hist u8.max 0 bins keys bytes)
