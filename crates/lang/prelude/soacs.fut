-- | The parallel operations. An operator must be associative, and `ne` neutral for it.

import "zip"

def map 'a [n] 'x (f: a -> x) (as: [n]a) : *[n]x = intrinsics.map f as
def map1 'a [n] 'x (f: a -> x) (as: [n]a) : *[n]x = intrinsics.map f as

def map2 'a 'b [n] 'x (f: a -> b -> x) (as: [n]a) (bs: [n]b) : *[n]x =
  intrinsics.map (\(a, b) -> f a b) (zip as bs)

def map3 'a 'b 'c [n] 'x (f: a -> b -> c -> x) (as: [n]a) (bs: [n]b) (cs: [n]c) : *[n]x =
  intrinsics.map (\(a, b, c) -> f a b c) (zip3 as bs cs)

def map4 'a 'b 'c 'd [n] 'x (f: a -> b -> c -> d -> x)
    (as: [n]a) (bs: [n]b) (cs: [n]c) (ds: [n]d) : *[n]x =
  intrinsics.map (\(a, b, c, d) -> f a b c d) (zip4 as bs cs ds)

def map5 'a 'b 'c 'd 'e [n] 'x (f: a -> b -> c -> d -> e -> x)
    (as: [n]a) (bs: [n]b) (cs: [n]c) (ds: [n]d) (es: [n]e) : *[n]x =
  intrinsics.map (\(a, b, c, d, e) -> f a b c d e) (zip5 as bs cs ds es)

def reduce [n] 'a (op: a -> a -> a) (ne: a) (as: [n]a) : a = intrinsics.reduce op ne as

-- | `reduce`, for an operator that is also commutative.
def reduce_comm [n] 'a (op: a -> a -> a) (ne: a) (as: [n]a) : a = intrinsics.reduce_comm op ne as

def all [n] 'a (p: a -> bool) (as: [n]a) : bool = reduce (&&) true (map p as)
def any [n] 'a (p: a -> bool) (as: [n]a) : bool = reduce (||) false (map p as)

-- | Element `i` combines elements 0 to `i`.
def scan [n] 'a (op: a -> a -> a) (ne: a) (as: [n]a) : *[n]a = intrinsics.scan op ne as

-- | Element `i` combines the elements before `i`.
def exscan [n] 'a (op: a -> a -> a) (ne: a) (as: [n]a) : *[n]a =
  let through = scan op ne as
  in intrinsics.tabulate n (\i -> if i == 0 then ne else through[i - 1])

-- | `dest`, with `vs[j]` at index `is[j]`. An index out of bounds is skipped. Different values for
-- one index are an error, unless `#[any_winner]` allows them.
def scatter 't [k] [n] (dest: *[k]t) (is: [n]i64) (vs: [n]t) : *[k]t =
  intrinsics.scatter dest is vs

def scatter_2d 't [k] [n] [l] (dest: *[k][n]t) (is: [l](i64, i64)) (vs: [l]t) : *[k][n]t =
  intrinsics.scatter_2d dest is vs

def scatter_3d 't [k] [n] [o] [l] (dest: *[k][n][o]t) (is: [l](i64, i64, i64)) (vs: [l]t)
    : *[k][n][o]t =
  intrinsics.scatter_3d dest is vs

-- | `scatter` into `k` copies of `x`.
def spread 't [n] (k: i64) (x: t) (is: [n]i64) (vs: [n]t) : *[k]t =
  scatter (intrinsics.replicate k x) is vs

-- | Like `scatter`, but each value is combined with what its slot holds, in any order.
def reduce_by_index 'a [k] [n] (dest: *[k]a) (op: a -> a -> a) (ne: a) (is: [n]i64) (as: [n]a)
    : *[k]a =
  intrinsics.hist dest op ne is as

def reduce_by_index_2d 'a [k] [n] [m] (dest: *[k][m]a) (op: a -> a -> a) (ne: a)
    (is: [n](i64, i64)) (as: [n]a) : *[k][m]a =
  intrinsics.hist_2d dest op ne is as

def reduce_by_index_3d 'a [k] [n] [m] [l] (dest: *[k][m][l]a) (op: a -> a -> a) (ne: a)
    (is: [n](i64, i64, i64)) (as: [n]a) : *[k][m][l]a =
  intrinsics.hist_3d dest op ne is as

-- | `reduce_by_index` into `k` copies of `ne`.
def hist 'a [n] (op: a -> a -> a) (ne: a) (k: i64) (is: [n]i64) (as: [n]a) : *[k]a =
  reduce_by_index (intrinsics.replicate k ne) op ne is as

-- The next functions take a predicate's values and not the predicate. So it runs once for each
-- element, its checks are proved where it was written, and each proof here is needed only once.

local def ones [n] (flags: [n]bool) : [n]i64 = map (\flag -> if flag then 1 else 0) flags
local def total [n] (counts: [n]i64) : i64 = if n == 0 then 0 else counts[n - 1]

local def filter_by [n] 'a (keep: [n]bool) (xs: [n]a)
    : {[]a | \ys -> FiltPart ys xs (\i -> keep[i]) (\_ -> true)} =
  let ranks = scan (+) 0 (ones keep)
  let slots = intrinsics.tabulate n (\i -> if keep[i] then ranks[i] - 1 else -1)
  in scatter (intrinsics.zeros (total ranks) xs) slots xs

local def partition_by [n] 'a (first: [n]bool) (xs: [n]a)
    : {(i64, [n]a) | \(k, ys) ->
         FiltPart ys xs (\_ -> true) (\i -> first[i]) && Range k (0, n + 1)} =
  let ranks = scan (+) 0 (ones first)
  let k = total ranks
  let slots = intrinsics.tabulate n (\i -> if first[i] then ranks[i] - 1 else k + i - ranks[i])
  in (k, scatter (intrinsics.zeros n xs) slots xs)

local def partition2_by [n] 'a (sides: [n]i32) (xs: [n]a)
    : {(i64, i64, [n]a) | \(k, l, ys) ->
         FiltPart2 ys xs (\_ -> true) (\i -> sides[i] == 0) (\i -> sides[i] == 1)
         && Range k (0, n + 1) && Range l (0, n - k + 1)} =
  let firsts = scan (+) 0 (ones (map (== 0) sides))
  let seconds = scan (+) 0 (ones (map (== 1) sides))
  let (k, l) = (total firsts, total seconds)
  let slots = intrinsics.tabulate n (\i ->
    if sides[i] == 0 then firsts[i] - 1
    else if sides[i] == 1 then k + seconds[i] - 1
    else k + l + i - firsts[i] - seconds[i])
  in (k, l, scatter (intrinsics.zeros n xs) slots xs)

-- | The elements that satisfy `p`, in their order.
def filter [n] 'a (p: a -> bool) (as: [n]a) : *[]a = filter_by (map p as) as

-- | The elements that satisfy `p`, and the rest, each in their order.
def partition [n] 'a (p: a -> bool) (as: [n]a) : ?[k].([k]a, [n - k]a) =
  let (k, sorted) = partition_by (map p as) as
  in (sorted[:k], sorted[k:])

-- | The elements that satisfy `p1`, the others that satisfy `p2`, and the rest.
def partition2 [n] 'a (p1: a -> bool) (p2: a -> bool) (as: [n]a)
    : ?[k][l].([k]a, [l]a, [n - k - l]a) =
  let (k, l, sorted) = partition2_by (map (\a -> if p1 a then 0 else if p2 a then 1 else 2) as) as
  let others = sorted[k:]
  in (sorted[:k], others[:l], others[l:])

-- | Maps a function whose first results differ in length. It gives each segment's size, a flag on
-- the first element of each, each segment's offset, the segments joined, and the second results.
def flatmap [n] 'a 'b 'c (f: a -> ?[k].([k]b, c)) (as: [n]a)
    : ?[m].([n]i64, [m]bool, [n]i64, [m]b, [n]c) =
  let [m] (sizes, joined: [m]b, others) = intrinsics.flatmap f as
  let offsets = exscan (+) 0 sizes
  let starts = map2 (\size offset -> if size > 0 then offset else -1) sizes offsets
  let flags = #[any_winner] spread m false starts (intrinsics.replicate n true)
  in (sizes, flags, offsets, joined, others)

-- | `flatmap`, for a function with no second result.
def flatmap' [n] 'a 'b (f: a -> ?[k].[k]b) (as: [n]a) : ?[m].([n]i64, [m]bool, [n]i64, [m]b) =
  let (sizes, flags, offsets, joined, _) = flatmap (\a -> (f a, ())) as
  in (sizes, flags, offsets, joined)
