-- input: 12
-- input: 0

def halved (n: i64) : i64 = if n < 2 then n else halved (n / 2)
def shrunk (x: f32) : f32 = if x * x < 2 then x else shrunk (x - 1)
def doubled (n: i64) : i64 = if n <= 0 then 1 else 2 * doubled (n - 1)

entry replays_its_last_call n = halved n
entry carries_its_result n = shrunk (f32.i64 n)
entry stays_recursive n = doubled n
