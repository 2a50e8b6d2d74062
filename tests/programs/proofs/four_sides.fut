-- A radix step with four sides. The counts bound each other however the sides are told apart.
-- ==
-- tags { proved }
-- entry: by_digit by_bits by_thresholds by_class
-- input { [7i64, 4, 2, 9, 8, 3] } output { [4i64, 8, 9, 2, 7, 3] }

-- scatters: lands+covers lands+covers lands+covers lands+covers
-- miss: a + b + c + ds[i] - 1 => a + b + ds[i] - 1
-- miss: (!high x && low x) => (low x)
-- miss: below2[i] - below1[i] => below2[i]
-- miss: Range classes (0, 4) => Range classes (0, 5)

def ranks [n] (p: i64 -> bool) (xs: [n]i64) : ([n]i64, i64) =
  let flags = map (\x -> i64.bool (p x)) xs
  in (scan (+) 0 flags, reduce (+) 0 flags)

entry by_digit [n] (xs: [n]i64) : [n]i64 =
  let (as, a) = ranks (\x -> x & 3 == 0) xs
  let (bs, b) = ranks (\x -> x & 3 == 1) xs
  let (cs, c) = ranks (\x -> x & 3 == 2) xs
  let (ds, _) = ranks (\x -> x & 3 == 3) xs
  let slots = tabulate n (\i ->
    match xs[i] & 3
    case 0 -> as[i] - 1
    case 1 -> a + bs[i] - 1
    case 2 -> a + b + cs[i] - 1
    case _ -> a + b + c + ds[i] - 1)
  in scatter (replicate n 0) slots xs

entry by_bits [n] (xs: [n]i64) : [n]i64 =
  let low x = x & 1 != 0
  let high x = x & 2 != 0
  let (as, a) = ranks (\x -> !high x && !low x) xs
  let (bs, b) = ranks (\x -> (!high x && low x)) xs
  let (cs, c) = ranks (\x -> high x && !low x) xs
  let slots = tabulate n (\i ->
    if high xs[i]
    then (if low xs[i] then a + b + c + i - as[i] - bs[i] - cs[i] else a + b + cs[i] - 1)
    else (if low xs[i] then a + bs[i] - 1 else as[i] - 1))
  in scatter (replicate n 0) slots xs

entry by_thresholds [n] (xs: [n]i64) : [n]i64 =
  let (below1, a) = ranks (\x -> x % 4 < 1) xs
  let (below2, b) = ranks (\x -> x % 4 < 2) xs
  let (below3, c) = ranks (\x -> x % 4 < 3) xs
  let slots = tabulate n (\i ->
    if xs[i] % 4 < 1 then below1[i] - 1
    else if xs[i] % 4 < 2 then a + below2[i] - below1[i] - 1
    else if xs[i] % 4 < 3 then b + below3[i] - below2[i] - 1
    else c + i - below3[i])
  in scatter (replicate n 0) slots xs

def slots_of [n] (classes: {[n]i64 | \classes -> Range classes (0, 4)})
  : {[n]i64 | \slots -> Permutation slots} =
  let add (a, b, c, d) (e, f, g, h) = (a + e, b + f, c + g, d + h)
  let is k class = i64.bool (class == k)
  let counts = scan add (0, 0, 0, 0) (map (\c -> (is 0 c, is 1 c, is 2 c, is 3 c)) classes)
  let (a, b, c, _) = if n == 0 then (0, 0, 0, 0) else last counts
  in map2 (\class (e, f, g, h) ->
             e * is 0 class + (a + f) * is 1 class + (a + b + g) * is 2 class
             + (a + b + c + h) * is 3 class - 1)
          classes counts

entry by_class [n] (xs: [n]i64) : [n]i64 = scatter (replicate n 0) (slots_of (map (% 4) xs)) xs
