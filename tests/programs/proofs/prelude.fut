-- Each array function of the prelude, for any types and functions, given just what its manual asks.
-- ==
-- tags { proved }
-- input { [3, 1, 2] } output { [1, 2, 3] }

-- miss: \_ -> n > 0}) = (head => \_ -> n >= 0}) = (head
-- miss: Range k (0, n + 1)}) = (take => Range k (0, n + 2)}) = (take
-- miss: \m -> m == n} => \m -> m >= n}
-- miss: (k: {i64 | \k -> k >= 0}) (x: t) => (k: i64) (x: t)
-- miss: \is -> Injective is} => \is -> true}

def ends [n] 't (xs: {[n]t | \_ -> n > 0}) = (head xs, last xs, tail xs, init xs)

def parts [n] 't (xs: [n]t) (k: {i64 | \k -> Range k (0, n + 1)}) = (take k xs, drop k xs)

def renamed [n] 't (xs: [n]t) (m: {i64 | \m -> m == n}) = sized m xs

def halves (n: {i64 | \n -> n >= 0}) (m: {i64 | \m -> m >= 0}) (xs: [n + m]f32) = split xs

def made 't (k: {i64 | \k -> k >= 0}) (x: t) (f: i64 -> t) = (iota k, replicate k x, tabulate k f)

def grids 't (k: {i64 | \k -> Range k (0, 1000)}) (f: i64 -> i64 -> t) (g: i64 -> i64 -> i64 -> t) =
  (tabulate_2d k k f, tabulate_3d k k k g)

def rearranged [n] 't (r: i64) (xs: [n]t) =
  (length xs, null xs, indices xs, reverse xs, rotate r xs, copy xs, manifest xs, concat xs xs, xs ++ xs)

def reshaped [n] [m] 't (xss: [n][m]t) = (transpose xss, unflatten (flatten xss))

def reshaped_3d [n] [m] [l] 't (xsss: {[n][m][l]t | \_ -> l > 0}) = unflatten_3d (flatten_3d xsss)

def reshaped_4d [n] [m] [l] [k] 't (xs: {[n][m][l][k]t | \_ -> l > 0 && k > 0}) =
  unflatten_4d (flatten_4d xs)

def mapped [n] 't (f: t -> t -> t) (xs: [n]t) =
  ( map (\a -> f a a) xs
  , map2 f xs xs
  , map3 (\a b _ -> f a b) xs xs xs
  , map4 (\a b _ _ -> f a b) xs xs xs xs
  , map5 (\a b _ _ _ -> f a b) xs xs xs xs xs
  , unzip (zip xs xs)
  , unzip5 (zip5 xs xs xs xs xs)
  )

def folded [n] 't (f: t -> t -> t) (p: t -> bool) (x: t) (xs: [n]t) =
  ( (reduce f x xs, reduce_comm f x xs, scan f x xs, exscan f x xs, foldl f x xs, foldr f x xs)
  , (all p xs, any p xs, and (map p xs), or (map p xs))
  )

def scattered [n] [k] 't (dest: [k]t) (x: t) (is: {[n]i64 | \is -> Injective is}) (xs: [n]t) =
  (scatter (copy dest) is xs, spread k x is xs)

def binned [n] [k] 't (f: t -> t -> t) (dest: [k]t) (x: t) (is: [n]i64) (xs: [n]t) =
  (reduce_by_index (copy dest) f x is xs, hist f x k is xs)

def filtered [n] 't (p: t -> bool) (xs: [n]t)
  : {[]t | \ys -> FiltPart ys xs (\i -> p xs[i]) (\_ -> true)} =
  filter p xs

def parted [n] 't (p: t -> bool) (xs: [n]t)
  : {[]t | \ys -> FiltPart ys xs (\_ -> true) (\i -> p xs[i])} =
  let (first, rest) = partition p xs
  in first ++ rest

def parted_in_three [n] 't (p: t -> bool) (q: t -> bool) (xs: [n]t)
  : {[]t | \ys -> FiltPart2 ys xs (\_ -> true) (\i -> p xs[i]) (\i -> q xs[i])} =
  let (first, second, rest) = partition2 p q xs
  in first ++ second ++ rest

def joined [n] 't (f: t -> ?[k].[k]t) (xs: [n]t) = flatmap' f xs

entry main (xs: []i32) = parted_in_three (< 2) (== 2) xs
