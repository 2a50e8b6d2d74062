-- A stable two-way partition made of two scans and a scatter, step for step as in Figure 2 of
-- "Verifying Properties of Index Arrays in a Purely-Functional Data-Parallel Language"
-- (Hinnerskov, Schenck and Oancea, 2025).
--
-- algiz proves that the scatter writes each slot exactly once and that the contract holds. So the
-- verified program has no check and no fill, and only its input and its result reach memory.
-- `increment` reads and writes each element once, which makes it the yardstick.
-- ==
-- tags { proved }
-- nobench input { [5u32, 4, 2, 8, 7, 3] } output { 3i64 [4u32, 2, 8, 5, 7, 3] }
-- nobench input { [1u32, 3] } output { 0i64 [1u32, 3] }
-- nobench input { empty([0]u32) } output { 0i64 empty([0]u32) }
-- entry: main increment
-- notest random input { [16777216]u32 } auto output

def sum [n] (xs: [n]i64) : i64 =
  if n > 0 then (scan (+) 0 xs)[n - 1] else 0

def two_way [n] 't (p: t -> bool) (zero: t) (xs: [n]t)
  : {(i64, [n]t) | \(split, ys) ->
       split == sum (map i64.bool (map p xs))
       && FiltPart ys xs (\_ -> true) (\i -> p xs[i])} =
  let passes = map p xs
  let left_flags = map (\pass -> if pass then 1 else 0) passes
  let right_flags = map (\flag -> 1 - flag) left_flags
  let left_ranks = scan (+) 0 left_flags
  let split = if n > 0 then left_ranks[n - 1] else 0
  let right_ranks = map (+ split) (scan (+) 0 right_flags)
  let slots =
    map3 (\pass left right -> if pass then left - 1 else right - 1) passes left_ranks right_ranks
  in (split, scatter (replicate n zero) slots xs)

-- The number of even elements, and the elements with the even ones first.
entry main (xs: []u32) = two_way (\x -> x % 2 == 0) 0 xs

entry increment (xs: []u32) = map (+ 1) xs
