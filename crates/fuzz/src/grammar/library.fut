def at [n] (xs: [n]i64) (i: i64) : i64 = if n == 0 then i else xs[i % n]

def total [n] (xs: [n]i64) : i64 = if n == 0 then 0 else xs[n - 1]

def row [n] [m] (xss: [n][m]i64) (i: i64) : [m]i64 = if n == 0 then iota m else xss[i % n]

def digest [n] (xs: [n]i64) : i64 = i64.sum (map2 (\x i -> x * (i + 1)) xs (iota n))

def cut [n] 't (xs: [n]t) : []t = take (i64.min n 9) xs

def joined (f: i64 -> ?[k].[k]i64) (xs: []i64) : []i64 = (flatmap' f xs).3

def agreed 't (each_name_has_one_value: bool) (x: t) : t = assert each_name_has_one_value x

def below (n: i64) (i: i64) : bool = 0 <= i && i < n

def first (a: i64) (b: i64) : i64 = if a != 0 then a else b

def mix (a: i64) (b: i64) : i64 = a * 2 + b

def affine (a: i64, b: i64) (c: i64, d: i64) = (a * c, b * c + d)

def restarted (a: bool, b: i64) (c: bool, d: i64) = (a || c, if c then d else b + d)

def holed (x: i64) : f32 = if x % 5 == 4 then f32.nan else f32.i64 (x % 16 - 4)

def uneven (x: i64) : f32 = f32.i64 (x % 3 - 1) * 1e8 + f32.i64 (x % 16)

def float_size (xs: []i64) : i64 = i64.f32 (f32.sum (map uneven xs)) % 7

def fold_size (xs: []i64) : i64 = reduce (-) 0 xs % 7

def winner_size (xs: []i64) : i64 =
  (#[any_winner] scatter (replicate 2 0) (map (% 2) xs) xs)[0] % 7

def turned [n] (xs: [n]i64) : [n]i64 =
  reuse xs (pairwise (\k -> (k, n - 1 - k)) (map2 (\a b -> a + 2 * b) xs (reverse xs)))

def blend [n] (xs: [n]i64) (ys: []i64) : [n]i64 =
  reuse xs (tabulate n (\i -> xs[i] * 3 + at ys (i + 1)))

def poke [n] (xs: [n]i64) (i: i64) : [n]i64 = if n == 0 then xs else xs with [i % n] = i

def marked [n] (xs: [n]i64) (lo: i64) (hi: i64) : [n]i64 =
  if n == 0 || lo % 6 >= hi % 6 then xs
  else let mid = (lo % 6 + hi % 6) / 2
       in marked (marked (xs with [mid % n] = xs[0] + hi) lo mid) (mid + 1) hi

def tree (xs: []i64) (depth: i64) : i64 =
  if depth <= 0 then at xs depth
  else at xs depth + i64.sum (tabulate (depth % 3) (\i -> tree xs (depth - 1 - i)))

def shuffle [n] (xs: [n]i64) : []i64 =
  if n <= 1 then xs else shuffle xs[n / 2:] ++ shuffle xs[:n / 2]

def gcd (a: i64) (b: i64) : i64 = if b == 0 then a else gcd b (a % b)

def search [n] (xs: [n]i64) (key: i64) : i64 =
  (loop (lo, hi) = (0, n) while lo < hi do
     let mid = (lo + hi) / 2
     in if xs[mid] < key then (mid + 1, hi) else (lo, mid)).0

def gather [n] (xs: [n]i64) (is: {[]i64 | \is -> Range is (0, n)}) = map (\i -> xs[i]) is

def invert [n] (p: {[n]i64 | \p -> Permutation p}) : {[n]i64 | \q -> Permutation q} =
  scatter (replicate n 0) p (iota n)

def ends [m] [n] (sizes: {[m]i64 | \s -> Range s (0, inf)})
                 (xs: {[n]i64 | \_ -> n == i64.sum sizes}) =
  map2 (\size stop -> if size > 0 then xs[stop - 1] else 0) sizes (scan (+) 0 sizes)

def halved (n: i64) (i: i64) : {i64 | \r -> Range r (0, n)} =
  if below n i then i else halved n (i / 2)

def await (ok: bool) : {bool | \_ -> ok} = if ok then true else await ok

def climb (ok: bool) : {i64 | \_ -> ok} = if ok then 0 else 1 ^ climb ok

def shrunk [n] (xs: [n]i64) (x: i64) : []i64 =
  if n == 0 || f32.i64 (x % 8) * 2 < f32.i64 (xs[0] % 8) then xs else shrunk xs[1:] (x + 1)

def sorted_out (x: i64) : i64 =
  if x % 23 == 0 then 0 / (x % 3 + 1) + x * x / 2 else
  if x % 23 == 1 then 100 / (x % 3 + 2) + x * x / 3 else
  if x % 23 == 2 then 200 / (x % 3 + 3) + x * x / 4 else
  if x % 23 == 3 then 300 / (x % 3 + 4) + x * x / 5 else
  if x % 23 == 4 then 400 / (x % 3 + 5) + x * x / 6 else
  if x % 23 == 5 then 500 / (x % 3 + 6) + x * x / 7 else
  if x % 23 == 6 then 600 / (x % 3 + 7) + x * x / 8 else
  if x % 23 == 7 then 700 / (x % 3 + 8) + x * x / 9 else
  if x % 23 == 8 then 800 / (x % 3 + 9) + x * x / 10 else
  if x % 23 == 9 then 900 / (x % 3 + 10) + x * x / 11 else
  if x % 23 == 10 then 1000 / (x % 3 + 11) + x * x / 12 else
  if x % 23 == 11 then 1100 / (x % 3 + 12) + x * x / 13 else
  if x % 23 == 12 then 1200 / (x % 3 + 13) + x * x / 14 else
  if x % 23 == 13 then 1300 / (x % 3 + 14) + x * x / 15 else
  if x % 23 == 14 then 1400 / (x % 3 + 15) + x * x / 16 else
  if x % 23 == 15 then 1500 / (x % 3 + 16) + x * x / 17 else
  if x % 23 == 16 then 1600 / (x % 3 + 17) + x * x / 18 else
  if x % 23 == 17 then 1700 / (x % 3 + 18) + x * x / 19 else
  if x % 23 == 18 then 1800 / (x % 3 + 19) + x * x / 20 else
  x
