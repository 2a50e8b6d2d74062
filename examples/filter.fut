-- A filter made of a scan and a scatter. The index array has a contract of its own, so other
-- functions can filter several arrays with it.
--
-- algiz proves that the scatter writes each slot of the result exactly once, so the zeros that it
-- starts from are never written.
-- ==
-- tags { proved }
-- input { [3f32, -1, 4, -1, 5] } output { [3f32, 4, 5] }
-- input { [-1f32, f32.nan] } output { empty([0]f32) }
-- input { empty([0]f32) } output { empty([0]f32) }

-- How many elements are kept, and where each goes.
def destinations [n] (keep: [n]bool)
  : {(i64, [n]i64) | \(count, slots) ->
       count == i64.sum (map i64.bool keep) && FiltPartInv slots (\i -> keep[i]) (\_ -> true)} =
  let ranks = scan (+) 0 (map i64.bool keep)
  let count = if n == 0 then 0 else ranks[n - 1]
  in (count, map2 (\kept rank -> if kept then rank - 1 else -1) keep ranks)

def select [n] 't (p: t -> bool) (zero: t) (xs: [n]t)
  : {[]t | \ys -> FiltPart ys xs (\i -> p xs[i]) (\_ -> true)} =
  let (count, slots) = destinations (map p xs)
  in scatter (replicate count zero) slots xs

-- The positive elements, in their order.
entry main (xs: []f32) = select (> 0) 0 xs
