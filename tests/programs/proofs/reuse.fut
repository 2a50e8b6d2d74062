-- What `reuse` and `pairwise` must prove.
-- ==
-- tags { proved }
-- entry: own
-- input { [1, 2, 3] [1i64, 0, 2] } output { [2, 4, 6] }
-- entry: neighbours
-- input { 2i64 [1, 2, 3, 4] } output { [2, 1, 4, 3] }
-- entry: mirrored
-- input { [[1, 2], [3, 4], [5, 6]] } output { [[5, 6], [3, 4], [1, 2]] }

-- miss: xs[is[is[i]]] => xs[is[i]]
-- miss: (2 * k, 2 * k + 1) => (2 * k, 2 * k)
-- miss: (2 * k, 2 * k + 1) => (k, k + half)
-- miss: (2 * k, 2 * k + 1) => (2 * k + 1, 2 * k + 2)
-- miss: (k, n - 1 - k) => (k, n / 2 + k)
-- miss: (reverse xss) => (map reverse xss)
-- miss: (reverse xss) => (map (\xs -> map (\x -> x + i32.sum xs) xs) xss)

entry own [n] (xs: *[n]i32) (is: {[n]i64 | \is -> Range is (0, n) && For is (\i -> is[is[i]] == i)}) =
  reuse xs (tabulate n (\i -> xs[i] + xs[is[is[i]]]))

entry neighbours (half: {i64 | \h -> Range h (0, 1000)}) (xs: *[2 * half]i32) =
  let other i = if i % 2 == 0 then i + 1 else i - 1
  in reuse xs (pairwise (\k -> (2 * k, 2 * k + 1)) (tabulate (2 * half) (\i -> xs[other i])))

entry mirrored [n] [m] (xss: *[n][m]i32) = reuse xss (pairwise (\k -> (k, n - 1 - k)) (reverse xss))
