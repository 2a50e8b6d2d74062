-- A segmented scan over flags of unknown origin, over regular flags, and over sorted offsets.
-- ==
-- tags { proved }
-- entry: heads
-- input { [false, false, true, false] [1, 2, 3, 4] } output { [1, 1, 3, 3] }
-- entry: runs
-- input { [1, 1, 2, 2, 2, 1] } output { [1, 2, 1] }
-- entry: columns
-- input { [5, 6, 7] 11i64 } auto output
-- entry: by_offsets
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [0i64, 2, 2, 8, 9] } auto output

-- miss: xs[i - ranks[i] + 1] => xs[i - ranks[i]]
-- miss: (false, 0) => (false, 1)
-- miss: k % w == 0 => k % w == 1
-- miss: Monotonic (<=) o && => true &&
-- miss: i == 0 || xs[i] != xs[i - 1] => i > 0 && xs[i] != xs[i - 1]

def count_up [n] (flags: [n]bool) : [n]i64 =
  let add (f, x) (g, y) = (f || g, if g then y else x + y)
  in map (.1) (scan add (false, 0) (map (\flag -> (flag, 1)) flags))

entry heads [n] (flags: [n]bool) (xs: [n]i32) : [n]i32 =
  let ranks = count_up flags
  in tabulate n (\i -> xs[i - ranks[i] + 1])

entry columns [w] (row: {[w]i32 | \_ -> w > 1}) (n: {i64 | \n -> Range n (0, inf)}) : [n]i32 =
  map (\rank -> row[rank - 1]) (count_up (tabulate n (\k -> k % w == 0)))

entry by_offsets [n] [k]
    (xs: [n]i32)
    (offsets: {[k]i64 | \o -> Monotonic (<=) o && k > 0 && o[0] == 0 && o[k - 1] == n})
  : {[n]i64 | \rows -> For rows (\i -> offsets[rows[i]] <= i && i < offsets[rows[i] + 1])} =
  let slots = tabulate (k - 1) (\r -> if offsets[r] < offsets[r + 1] then offsets[r] else -1)
  in scan i64.max 0 (scatter (replicate n 0) slots (iota (k - 1)))

entry runs [n] (xs: [n]i32) : []i32 =
  let starts = tabulate n (\i -> i == 0 || xs[i] != xs[i - 1])
  let ids = map (\rank -> rank - 1) (scan (+) 0 (map i64.bool starts))
  let count = if n == 0 then 0 else ids[n - 1] + 1
  let firsts = scatter (replicate count 0) (map2 (\s id -> if s then id else -1) starts ids) xs
  in if all (\id -> firsts[id] != 0) ids then firsts else []
