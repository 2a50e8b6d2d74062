-- Insertion sort and bubble sort, with no `*` and no `copy`. Each update finds its array dead and
-- changes it in place, so the only copy is the one that spares the caller's array.
-- ==
-- tags { proved }
-- entry: insertion bubble
-- input { [3, 1, 4, 1, 5, 9, 2, 6] } output { [1, 1, 2, 3, 4, 5, 6, 9] }
-- input { [7] } output { [7] }
-- input { empty([0]i32) } output { empty([0]i32) }

-- Moves element `i` down to its place among those before it.
def insert [n] (xs: [n]i32) (i: i64) : [n]i32 =
  let x = xs[i]
  let (xs, j) = loop (xs, j) = (xs, i) while j > 0 && xs[j - 1] > x do (xs with [j] = xs[j - 1], j - 1)
  in xs with [j] = x

entry insertion [n] (xs: [n]i32) : [n]i32 = loop xs for i < n do insert xs i

def swap [n] (xs: [n]i32) (i: i64) (j: i64) : [n]i32 = xs with [i] = xs[j] with [j] = xs[i]

entry bubble [n] (xs: [n]i32) : [n]i32 =
  loop xs for done < n do
    loop xs for j < n - 1 - done do
      if xs[j] > xs[j + 1] then swap xs j (j + 1) else xs
