-- Binary search with no annotation. algiz infers that `0 <= lo` and `hi < n` on every trip, so the
-- midpoint neither overflows nor leaves the array.
-- ==
-- tags { proved }
-- input { [1, 3, 5, 7] [0, 1, 4, 7, 9] } output { [-1i64, 0, -1, 3, -1] }
-- input { empty([0]i32) [1] } output { [-1i64] }

-- An index of `key` in a sorted array, or -1.
def find [n] (sorted: [n]i32) (key: i32) : i64 =
  let (_, _, found) =
    loop (lo, hi, found) = (0, n - 1, -1) while found < 0 && lo <= hi do
      let mid = (lo + hi) / 2
      in if key < sorted[mid] then (lo, mid - 1, found)
         else if key > sorted[mid] then (mid + 1, hi, found)
         else (lo, hi, mid)
  in found

-- The contract is proved from the same invariants.
entry main [n] (sorted: [n]i32) (keys: []i32) : {[]i64 | \places -> Range places (-1, n)} =
  map (find sorted) keys
