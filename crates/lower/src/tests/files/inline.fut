-- input: 12
-- input: 0

def halved (n: i64) : i64 = if n < 2 then n else halved (n / 2)
def shrunk (x: f32) : f32 = if x * x < 2 then x else shrunk (x - 1)
def doubled (n: i64) : i64 = if n <= 0 then 1 else 2 * doubled (n - 1)

entry replays_its_last_call n = halved n
entry carries_its_result n = shrunk (f32.i64 n)
entry stays_recursive n = doubled n

#[noinline] def prime (i: i64) = [2i64, 3, 5, 7, 11][i]
#[noinline] def last [n] (xs: [n]i64) = if n == 0 then 0 else xs[n - 1]
#[noinline] def sums (xs: []i64) = scan (+) 0 xs
def twice (x: i64) = x + x

entry passes_a_table n = tabulate 2 (\i -> prime (n + i))
entry passes_what_is_stored n = let xs = sums (iota n) in tabulate 2 (\i -> i + last xs)
entry inlines_for_a_view n = tabulate n (\i -> last (iota i))
entry inlines_a_parallel_function_in_a_map n = tabulate 2 (\_ -> sums (iota n))
entry obeys_an_attribute_on_the_call n = twice n + #[noinline] twice (n + 1)
