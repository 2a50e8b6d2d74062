-- From property to property, as in section 3.3 of the paper.
-- ==
-- tags { proved }
-- entry: evens
-- input { [1i64, 2, 4, 7] } output { [2i64, 4] }
-- entry: compose
-- input { [1i64, 2, 0] [1i64, 2, 0] } output { [2i64, 0, 1] }
-- entry: backwards
-- input { [-1f32, 0, 2.5, 3, 8] } auto output
-- entry: some
-- input { [0, 0, 0, 0, 0] [4i64, 0, 6, 2, 1, 7, 3, 8, 5] [1, 2, 3, 4, 5, 6, 7, 8, 9] } auto output
-- entry: moved parted
-- input { [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output
-- entry: either
-- input { false [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output
-- entry: within
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [2i64, 4, 3] [1i64, 0, 2] } auto output
-- entry: twice
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output
-- entry: tested
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [4i64, 0, 6, 2, 1, 7, 3, 8, 5] } auto output
-- entry: assumed
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] [2i64, -1, 0, 1] } auto output

-- miss: \s -> Monotonic (<) s && Range => \s -> Monotonic (<=) s && Range
-- miss: \ys -> Monotonic (>) ys => \ys -> Monotonic (<) ys
-- miss: (q: {[n]i64 | \q -> Permutation q}) => (q: {[n]i64 | \q -> Range q (0, n)})
-- miss: InjectiveRCD s (0, k - 1) => InjectiveRCD s (1, k - 1)
-- miss: (5, 4 + n)} => (5, 5 + n)}
-- miss: if c then p else reverse p => if c then p else map (/ 2) p
-- miss: Range s (0, sizes[i]) => Range s (0, sizes[i] + 1)
-- miss: Equiv ys xs} = reverse (reverse xs) => Equiv ys xs} = reverse xs
-- miss: if all (\i -> => if any (\i ->

entry evens (sorted: {[]i64 | \s -> Monotonic (<) s && Range s (0, 100)})
  : {[]i64 | \ys -> Monotonic (<) ys && Injective ys && Range ys (0, 99)} =
  filter (\x -> x % 2 == 0) sorted

entry backwards (sorted: {[]f32 | \s -> Monotonic (<) s}) : {[]f32 | \ys -> Monotonic (>) ys} =
  reverse sorted

entry compose [n] (p: {[n]i64 | \p -> Permutation p}) (q: {[n]i64 | \q -> Permutation q})
  : {[n]i64 | \r -> Permutation r} =
  map (\i -> q[i]) p

entry some [k] [n] (dest: *[k]i32) (slots: {[n]i64 | \s -> InjectiveRCD s (0, k - 1)}) (xs: [n]i32) =
  scatter dest slots xs

entry moved [n] (p: {[n]i64 | \p -> Permutation p}) : {[n]i64 | \r -> BijectiveRCD r (0, inf) (5, 4 + n)} =
  map (+ 5) p

entry either [n] (c: bool) (p: {[n]i64 | \p -> Permutation p}) : {[n]i64 | \r -> Permutation r} =
  if c then p else reverse p

entry parted [n] (p: {[n]i64 | \p -> Permutation p}) : {[]i64 | \r -> Permutation r} =
  let (small, large) = partition (< 5) p
  in small ++ large

entry within [m] [n]
    (xs: [n]i32)
    (sizes: {[m]i64 | \s -> Range s (0, inf) && i64.sum s == n})
    (picks: {[m]i64 | \s -> For s (\i -> Range s (0, sizes[i]))}) : [m]i32 =
  map2 (\start pick -> xs[start + pick]) (exscan (+) 0 sizes) picks

entry twice (xs: []i32) : {[]i32 | \ys -> Equiv ys xs} = reverse (reverse xs)

entry tested [n] (xs: [n]i32) (is: []i64) : []i32 =
  if all (\i -> 0 <= i && i < n) is then map (\i -> xs[i]) is else []

entry assumed [n] (xs: [n]i32) (is: []i64) : []i32 =
  let (squares: {[]i64 | \s -> Assume (Range s (0, n))}) = map (\i -> i * i) is
  in map (\i -> xs[i]) squares
