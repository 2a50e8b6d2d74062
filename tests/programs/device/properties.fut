-- Each property as a guard that runs on the device, with inputs that just meet and just miss it.

-- ==
-- entry: range
-- input { [[0, 4], [2, 3]] } output { 2i64 }
-- input { [[0, 4], [5, 3]] } error: Range
entry range (xss: {[][]i32 | \x -> Range x (0, 5)}) = length xss

-- ==
-- entry: rising
-- input { empty([0]f32) } output { 0i64 }
-- input { [1f32, 2, 3] } output { 3i64 }
-- input { [1f32, 2, 2] } error: Monotonic
-- input { [1f32, f32.nan] } error: Monotonic
entry rising (xs: {[]f32 | \x -> Monotonic (<) x}) = length xs

-- ==
-- entry: injective
-- input { empty([0]i64) } output { 0i64 }
-- input { [0i64, 8, 16, -9223372036854775808] } output { 4i64 }
-- input { [0i64, 8, 16, 8] } error: Injective
entry injective (xs: {[]i64 | \x -> Injective x}) = length xs

-- ==
-- entry: injective_within
-- input { [-1i64, 2, -1, 0, 3, 3] } output { 6i64 }
-- input { [2i64, 0, 2] } error: Injective
entry injective_within (xs: {[]i64 | \x -> InjectiveRCD x (0, 2)}) = length xs

-- ==
-- entry: bijective
-- input { 2i64 4i64 [4i64, -1, 2, 3, 10] } output { 5i64 }
-- input { 4i64 2i64 [-1i64] } output { 1i64 }
-- input { 2i64 4i64 [4i64, 2, 2] } error: Bijective
-- input { 2i64 4i64 [4i64, 2, 3, 5] } error: Bijective
-- input { 2i64 4i64 [4i64, 2, -1] } error: Bijective
-- input { -9223372036854775808i64 9223372036854775807i64 empty([0]i64) } error: Bijective
entry bijective (a: i64) (b: i64) (xs: {[]i64 | \x -> BijectiveRCD x (0, 9) (a, b)}) = length xs

-- ==
-- entry: permutation
-- input { [2i64, 0, 1] } output { 3i64 }
-- input { [2i64, 0, 0] } error: Permutation
-- input { [3i64, 0, 1] } error: Permutation
entry permutation (xs: {[]i64 | \x -> Permutation x}) = length xs

-- ==
-- entry: arranged
-- input { [3, 4, -1, 5, 2] [4, 2, 3, 5] } output { 4i64 }
-- input { [3, 4, -1, 5, 2] [2, 4, 3, 5] } error: FiltPart
-- input { [3, 4, -1, 5, 2] [4, 2, 3] } error: FiltPart
entry arranged (xs: []i32)
               (ys: {[]i32 | \y -> FiltPart y xs (\i -> xs[i] > 0) (\i -> xs[i] % 2 == 0)}) =
  length ys

-- ==
-- entry: placed_in_segments
-- input { [3i64, 0, 2] [3, 4, -1, 5, 2] [1i64, 0, 4, 3, 2] } output { 5i64 }
-- input { [3i64, 0, 2] [3, 4, -1, 5, 2] [1i64, 0, 3, 3, 2] } error: SegFiltPartInv
-- input { [3i64, 0, 2] [3, 4, -1, 5, 2] [2i64, 0, -1, 3, 1] } error: SegFiltPartInv
-- input { [6i64, -1] [3, 4, -1, 5, 2] [2i64, 0, -1, 3, 1] } error: SegFiltPartInv
entry placed_in_segments [n] (shape: []i64) (xs: [n]i32)
  (is: {[n]i64 | \is -> SegFiltPartInv shape is (\i -> xs[i] > 0) (\i -> xs[i] % 2 == 0)}) =
  length is

-- ==
-- entry: exact_sum
-- input { [9223372036854775807i64, -9223372036854775807, 1] } output { 3i64 }
-- input { [9223372036854775807i64, 9223372036854775807, 3] } error: .
entry exact_sum (xs: {[]i64 | \x -> i64.sum x == 1}) = length xs
