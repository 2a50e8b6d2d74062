-- Work that is asked for twice. Whether or not it is done once, each result is an array of its own.
-- ==
-- input { [3, 1, 4, 1] [1i64, 0, 3, 2] }
-- output { [0, 3, 3, 4] [1, 3, 3, 4] [1, 3, 3, 4] [4, 3, 3, 4] }
-- input { [3, 1] [1i64, 2] } error: out of bounds

def peaks (xs: []i32) (is: []i64) = scan i32.max 0 (map (\i -> xs[i]) is)

def main (xs: []i32) (is: []i64) =
  let (a, b, c, d) = (peaks xs is, peaks xs is, peaks xs is, peaks xs is)
  let a = if xs[0] > 0 then a else reverse a
  in (a with [0] = 0, b, c, d with [0] = b[3])
