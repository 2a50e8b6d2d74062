-- Loops, branches and recursion in host code, with scalars from the device.
-- ==
-- entry: centred carried halving growing long_walk recursive tail_call
-- random input { [1]u32 } auto output
-- random input { [300]u32 } auto output

entry centred [n] (xs: [n]u32) =
  let ys = map (\x -> f32.u32 (x & 255)) xs
  let mean = f32.sum ys / f32.i64 n
  in (map (\y -> y - mean) ys, mean)

entry carried (xs: []u32) =
  loop (xs, total, previous) = (xs, 0u32, 1u32) for i < 6 do
    (map (+ previous) xs, total * 3 + u32.sum xs, total)

entry halving (xs: []u32) =
  loop (xs, trips) = (xs, 0i32) while any (> 1000) xs do (map (/ 7) xs, trips + 1)

entry growing (xs: []u32) =
  loop ys = xs for i < 4 do
    if u32.sum ys % 2 == 0 then ys ++ [ys[0] + 1] else filter (> ys[0]) ys ++ xs

-- More trips than one thread may make on some drivers.
entry long_walk [n] (xs: [n]u32) =
  loop (at, seen) = (0, replicate n 0i32) for i < 100000i32 do
    let next = (i64.u32 xs[at] + i64.i32 i) % n
    in (next, seen with [next] = seen[next] + 1)

def quicksort [n] (xs: [n]u32) : ?[m].[m]u32 =
  if length xs <= 1 then xs
  else let (low, high) = partition (< xs[0]) xs[1:]
       in quicksort low ++ [xs[0]] ++ quicksort high

entry recursive (xs: []u32) = quicksort xs[:i64.min 20 (length xs)]

def gcd (a: u32) (b: u32) : u32 = if b == 0 then a else gcd b (a % b)

entry tail_call (xs: []u32) = map (gcd 720720) xs
