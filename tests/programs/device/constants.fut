-- Top-level constants are computed once, and every call sees them unchanged.
-- ==
-- entry: reads updates returns scalars unknown_size
-- input { 2i64 } auto output
-- input { 0i64 } auto output
-- input { 2i64 } auto output

def sums = scan (+) 0 (map (\i -> i * i) (iota 6))
def total = f32.sum (map f32.i64 sums) / 2
def evens = filter (\x -> x % 2 == 0) sums
def doubled = map (\x -> x * 2 + i64.f32 total) (reverse evens)
def count = loop n = 0i64 while n * n < 50 do n + 1

entry reads (i: i64) = sums[i] + doubled[i]
entry updates (i: i64) = let own = copy sums in own with [i] = own[i] + 1
entry returns (_: i64) = sums
entry scalars (i: i64) = map (\k -> f32.i64 (k + i) * total) (iota count)
entry unknown_size (i: i64) = map2 (\a b -> a + b + i) evens doubled

-- One that fails makes each call that needs it fail, and no other.
-- ==
-- entry: broken
-- input { 0i64 } error: index 14 is out of bounds
-- input { 0i64 } error: index 14 is out of bounds

def gathered = map (\i -> sums[i]) sums[:4]

entry broken (i: i64) = gathered[i]
