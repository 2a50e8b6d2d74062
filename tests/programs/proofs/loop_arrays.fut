-- What is known of an array survives a loop if each trip keeps it, and an update can end it.
-- ==
-- tags { proved }
-- entry: roots
-- input { [0i64, 0, 1, 2] } output { [0i64, 0, 0, 0] }
-- entry: shuffle
-- input { [2i64, 0, 1] [7, 8, 9] } output { [8, 7, 9] }
-- entry: chase
-- input { [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output
-- entry: written
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output

-- miss: map (\p -> parents[p]) parents => map (\p -> parents[p] + 1) parents
-- miss: with [i] = b with [j] = a => with [i] = b with [j] = b
-- miss: at = next[at] => at = next[at] + 1
-- miss: s * 2 => s / 2

entry roots [n] (parents: {[n]i64 | \p -> Range p (0, n)}) : [n]i64 =
  loop parents for _i < 6 do map (\p -> parents[p]) parents

entry shuffle [n] (picks: {[n]i64 | \p -> Range p (0, n)}) (xs: [n]i32) : [n]i32 =
  let order = loop order = iota n for i < n do
    let j = picks[i]
    let (a, b) = (order[i], order[j])
    in order with [i] = b with [j] = a
  in scatter (replicate n 0) order xs

entry chase [n] (next: {[n]i64 | \p -> Range p (0, n) && n > 0}) : i64 =
  loop at = 0 for _i < 10 do let at = next[at] in at

entry written [n] (xs: [n]i32) : {[n]i32 | \ys -> length ys == n} =
  let slots =
    loop (slots: {[n]i64 | \o -> Monotonic (<) o}) = iota n for _i < 3 do map (\s -> s * 2) slots
  in scatter (replicate n 0) slots xs
