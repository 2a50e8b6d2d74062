-- A regular nest whose body has several parallel steps, with a loop around two of them.
-- ==
-- input { 2 [[1, 2, 3], [0, 0, 1]] } output { [[21, 38, 52], [4, 7, 10]] }
-- input { 0 [[1, 2, 3]] } output { [[1, 2, 3]] }
-- input { 2 empty([0][3]i32) } output { empty([0][3]i32) }
-- input { 2 empty([2][0]i32) } output { empty([2][0]i32) }

def main (steps: i32) (xss: [][]i32) =
  map (\xs -> loop xs for _ < steps do let total = i32.sum xs in scan (+) 0 (map (\x -> x - total) xs)) xss
