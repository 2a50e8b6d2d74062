-- Reverses an array in place. Without `pairwise` the `reuse` is refused, since an element would be
-- overwritten while its mirror image still has to read it.
-- ==
-- tags { proved }
-- input { [1, 2, 3, 4, 5] } output { [5, 4, 3, 2, 1] }
-- input { [1, 2] } output { [2, 1] }
-- input { empty([0]i32) } output { empty([0]i32) }
-- random input { [1001]i32 } auto output

entry main [n] (xs: *[n]i32) : [n]i32 = reuse xs (pairwise (\k -> (k, n - 1 - k)) (reverse xs))
