-- A write to index -1 is skipped. It must not land at the end of the row before.
-- ==
-- input { 4i64 [[1i64, 2, 5, 9], [1i64, 2, 5, 9]] } output { [[1i64, 2, 0, 9], [1i64, 2, 0, 9]] }

def main (bins: i64) (xss: [][]i64) = map (\xs -> hist (+) 0 bins (map (\x -> x % 5 - 1) xs) xs) xss
