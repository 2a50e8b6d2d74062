-- The entries that calls.c calls.

entry gather (xs: []f32) (is: []i64) = map (\i -> xs[i]) is

entry evens (xs: []i8) = filter (\x -> x % 2 == 0) xs

entry twice (xs: [][]u16) = (xs, xs, transpose xs)

entry set (xs: []i32) (i: i8) = copy xs with [i] = [10, 20, 30][i] / -7

entry mixed' (a: bool) (b: f64) (c: u64) = (!a, f32.f64 (b ** 2), c >> 60)

entry squares (n: i64) = map (\i -> i * i) (iota n)

def depth (n: i32) : i32 = if n == 0 then 0 else 1 + 2 * depth (n - 1) % 7

entry recurse (n: i32) = depth n

def sums = scan (+) 0 (iota 4)
def tripled = map (\x -> f32.i64 x * 3) sums
def broken = map (\i -> sums[i]) sums

entry bump (i: i64) = (copy sums with [i] = 9, tripled[i])
entry constant = sums
entry needs_broken (i: i64) = broken[i]
