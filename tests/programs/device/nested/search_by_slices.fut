-- Each search narrows one shared array by slicing it. A copy for each would not fit on a device.
-- ==
-- input { 100000i64 } output { 50000i64 }
-- input { 0i64 } output { 0i64 }

def contains [n] (xs: [n]i64) (x: i64) : bool =
  if n <= 1 then n == 1 && xs[0] == x
  else if x < xs[n / 2] then contains xs[:n / 2] x
  else contains xs[n / 2:] x

def main (n: i64) =
  let evens = scan (+) 0 (tabulate n (\i -> if i == 0 then 0 else 2))
  in i64.sum (tabulate n (\x -> i64.bool (contains evens x)))
