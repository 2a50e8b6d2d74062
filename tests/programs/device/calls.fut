-- Functions that stay functions, called from each kind of kernel and from the host.
-- ==
-- entry: several_results in_operator in_branches in_nest invariant on_host from_device with_table
-- input { [3i64, -4, 5000000000, 0, 7] } auto output
-- input { empty([0]i64) } auto output

-- ==
-- entry: with_array with_row private_array emulated in_long_loop in_plan passes_state
-- input { [3i64, -4, 5000000000, 0, 7] } auto output
-- input { empty([0]i64) } auto output

#[noinline] def mix (a: i64) (b: i8) = (a * 3 + i64.i8 b, i8.i64 a - b, a < 0, f32.i8 b / 2)

entry several_results (xs: []i64) =
  unzip4 (map (\x -> let (a, b, _, _) = mix x 100 in mix a b) xs)

#[noinline] def compose (a: i64, b: i64) (c: i64, d: i64) = (a * c, b * c + d)

entry in_operator (xs: []i64) =
  let pairs = map (\x -> (x % 3, x)) xs
  in ((reduce compose (1, 0) pairs).1, map (.1) (scan compose (1, 0) pairs))

#[noinline] def steps (x: i64) = (loop (x, n) = (x % 50, 0i64) while x > 1 do (x / 2, n + 1)).1

entry in_branches (xs: []i64) = map (\x -> if x > 3 then steps x else -steps (steps (-x))) xs
entry in_nest (xs: []i64) = map (\x -> i64.sum (tabulate (steps x) (\i -> steps (x + i)))) xs
entry invariant [n] (xs: [n]i64) = map (\x -> x + steps (n + 20) + steps (i64.sum xs)) xs

#[noinline] def half (n: i64) = (n + 1) / 2

entry on_host [n] (_: [n]i64) = iota (half (half n))
entry from_device (xs: []i64) = map (+ half (i64.sum xs)) xs

#[noinline] def prime (i: i64) = [2i64, 3, 5, 7, 11, 13][i % 6]
#[noinline] def primes (i: i64) = prime i * prime (i + 1)

entry with_table (xs: []i64) = map (\x -> primes x + primes (x / 2)) xs

#[noinline] def find [n] (xs: [n]i64) (x: i64) = loop i = 0 while i < n && xs[i] != x do i + 1

entry with_array (xs: []i64) =
  let sums = scan (+) 0 xs
  in map (\x -> find xs x + 10 * find sums x) xs

-- A row would have to be copied, so this call is inlined.
entry with_row (xs: []i64) = map (\row -> find row 7) (map (\x -> map (+ x) xs) xs)

#[noinline] def rotated (x: i64) =
  let ring = loop ring = [x, 1] for i < 5 do ring with [i % 2] = ring[(i + 1) % 2] * 3 + i
  in ring[x & 1]

entry private_array (xs: []i64) = map (\x -> rotated (rotated x)) xs

entry emulated (xs: []i64) =
  map (\x -> let (d, y) = (x % 7 + 1, f32.i64 (x % 5))
             in (x / d / (d + 1), f32.sin y + f32.sin (y + 1) + f32.exp y * f32.exp (-y))) xs
  |> unzip

-- Together the two loops make more iterations than lavapipe lets a thread.
#[noinline] def stir (x: i64) = loop x for i < 40 do x * 3 + i

entry in_long_loop [n] (xs: [n]i64) = loop x = 0 for i < 400 * n do stir (x + xs[i % n])

#[noinline] def ranks (xs: []i64) = scan (+) 0 (filter (> 0) xs)

entry in_plan (xs: []i64) = ranks (ranks xs)

-- The function reads an array that the loop around it replaces.
#[noinline] def second [n] (xs: [n]i64) = xs[1 % n]

entry passes_state [n] (xs: [n]i64) =
  (loop pair = [1, 2] for x in xs do [second pair + x, pair[0]],
   loop ys = copy xs for i < n do let y = second ys in ys with [i] = y + 1)

-- A map may not write over an array that a function in it reads elsewhere.
-- ==
-- entry: not_in_place
-- input { [1i64, 2, 3, 4] } output { [3i64, 4, 5, 6] }

#[noinline] def plus_second (xs: []i64) (x: i64) = x + xs[1]

entry not_in_place (xs: *[]i64) = map (plus_second xs) xs

-- A check that fails in a function stops its callers, and all that relies on it.
-- ==
-- entry: fails fails_in_scan fails_in_loop fails_unused
-- input { [1i64, 0, 1] [1i64, 0] } auto output
-- input { [1i64, 5, 0] [1i64, 0] } error: 5.*2
-- input { [1i64, 0, 1] [-1000000000000i64, 0] } error: -1000000000000

#[noinline] def get (xs: []i64) (i: i64) = xs[i]
#[noinline] def get_twice (xs: []i64) (i: i64) = get xs (get xs i)

entry fails (is: []i64) (xs: []i64) = map (\i -> get_twice xs i + xs[i]) is
entry fails_in_scan (is: []i64) (xs: []i64) = scan (+) 0 (fails is xs)
entry fails_in_loop (is: []i64) (xs: []i64) = loop total = 0 for i in is do total + get_twice xs i
entry fails_unused (is: []i64) (xs: []i64) = map (\i -> let _ = get_twice xs i in i) is

-- The host calls a function whose reduction needs no array.
-- ==
-- entry: small_sum
-- input { 5i64 } output { 26i64 }
#[noinline] def sum_of_squares (x: i64) = i64.sum (map (\a -> a * a) [x, 1])

entry small_sum (x: i64) = sum_of_squares x
