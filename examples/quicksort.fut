-- Quicksort as in a textbook, with the recursion under a map. Flattening turns it into one call for
-- each level, which partitions all the pieces of that level with the same few kernels.
-- ==
-- tags { proved }
-- input { [3, -1, 4, 1, 5, -9, 2, 6, 5, 3] } output { [-9, -1, 1, 2, 3, 3, 4, 5, 5, 6] }
-- input { [7, 7, 7] } output { [7, 7, 7] }
-- input { empty([0]i32) } output { empty([0]i32) }
-- notest random input { [100000]i32 }

def quicksort [n] (xs: [n]i32) : [n]i32 =
  if n <= 1
  then xs
  else let pivot = xs[n / 2]
       let (less, equal, greater) = partition2 (< pivot) (== pivot) xs
       let sorted_part (part: i32) =
         if part == 1 then equal else quicksort (if part == 0 then less else greater)
       let (_, _, _, sorted) = flatmap' sorted_part [0, 1, 2]
       in sized n sorted

def main (xs: []i32) : []i32 = quicksort xs
