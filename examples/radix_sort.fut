-- Sorts by two bits at a time, lowest first. Each pass is a stable four-way partition: one scan
-- ranks each key among those with the same digit, and one scatter moves it.
-- ==
-- tags { proved }
-- input { [5u32, 4294967295, 0, 5, 65536, 3] } output { [0u32, 3, 5, 5, 65536, 4294967295] }
-- input { empty([0]u32) } output { empty([0]u32) }
-- notest random input { [100000]u32 }

type counts = (i64, i64, i64, i64)

def add ((a0, a1, a2, a3): counts) ((b0, b1, b2, b3): counts) : counts =
  (a0 + b0, a1 + b1, a2 + b2, a3 + b3)

def one (digit: u32) : counts =
  (i64.bool (digit == 0), i64.bool (digit == 1), i64.bool (digit == 2), i64.bool (digit == 3))

def by_digit [n] (shift: u32) (keys: [n]u32) : [n]u32 =
  let digits = map (\key -> (key >> shift) & 3) keys
  let ranks = scan add (0, 0, 0, 0) (map one digits)
  let (zeros, ones, twos, _) = reduce_comm add (0, 0, 0, 0) (map one digits)
  let place (digit: u32) ((r0, r1, r2, r3): counts) =
    match digit
    case 0 -> r0 - 1
    case 1 -> zeros + r1 - 1
    case 2 -> zeros + ones + r2 - 1
    case _ -> zeros + ones + twos + r3 - 1
  in scatter (replicate n 0) (map2 place digits ranks) keys

def main [n] (keys: [n]u32) : [n]u32 =
  loop keys for pass < 16u32 do by_digit (2 * pass) keys
