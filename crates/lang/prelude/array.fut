-- | Making arrays, taking them apart and changing their shapes.

import "soacs"
open import "zip"

def length [n] 't (_: [n]t) : i64 = n
def null [n] 't (_: [n]t) : bool = n == 0

def head [n] 't (xs: [n]t) : t = xs[0]
def last [n] 't (xs: [n]t) : t = xs[n - 1]
def tail [n] 't (xs: [n]t) : [n - 1]t = xs[1:]
def init [n] 't (xs: [n]t) : [n - 1]t = xs[:n - 1]
def take [n] 't (i: i64) (xs: [n]t) : [i]t = xs[:i]
def drop [n] 't (i: i64) (xs: [n]t) : [n - i]t = xs[i:]

-- | `xs`, which must have `n` elements.
def sized [m] 't (n: i64) (xs: [m]t) : [n]t = xs :> [n]t

-- | Cuts where the size of `xs` is written as a sum.
def split [n] [m] 't (xs: [n + m]t) : ([n]t, [m]t) = (xs[:n], xs[n:])

def concat [n] [m] 't (xs: [n]t) (ys: [m]t) : *[n + m]t = intrinsics.concat xs ys
def (++) [n] [m] 't (xs: [n]t) (ys: [m]t) : *[n + m]t = intrinsics.concat xs ys

def iota (n: i64) : *[n]i64 = intrinsics.iota n
def indices [n] 't (_: [n]t) : *[n]i64 = intrinsics.iota n
def replicate 't (n: i64) (x: t) : *[n]t = intrinsics.replicate n x

-- | `replicate`, with the size that the context asks for.
def rep 't [n] (x: t) : *[n]t = intrinsics.replicate n x

def tabulate 'a (n: i64) (f: i64 -> a) : *[n]a = intrinsics.tabulate n f

def tabulate_2d 'a (n: i64) (m: i64) (f: i64 -> i64 -> a) : *[n][m]a =
  tabulate n (\i -> tabulate m (f i))

def tabulate_3d 'a (n: i64) (m: i64) (o: i64) (f: i64 -> i64 -> i64 -> a) : *[n][m][o]a =
  tabulate n (\i -> tabulate_2d m o (f i))

def reverse [n] 't (xs: [n]t) : [n]t = xs[::-1]

-- | Element `i` is `xs[i + r]`, wrapping around at either end.
def rotate [n] 't (r: i64) (xs: [n]t) : [n]t =
  let shift = if n == 0 then 0 else r % n
  in tabulate n (\i -> xs[if i + shift < n then i + shift else i + shift - n])

-- | An update copies where it must, so these need move no element.
def copy 't (x: t) : *t = intrinsics.copy x
def manifest 't (x: t) : *t = x

def transpose [n] [m] 't (xs: [n][m]t) : [m][n]t = intrinsics.transpose xs

def flatten [n] [m] 't (xs: [n][m]t) : [n * m]t = intrinsics.flatten xs
def flatten_3d [n] [m] [l] 't (xs: [n][m][l]t) : [n * m * l]t = flatten (flatten xs)
def flatten_4d [n] [m] [l] [k] 't (xs: [n][m][l][k]t) : [n * m * l * k]t = flatten (flatten_3d xs)

def unflatten 't [n] [m] (xs: [n * m]t) : [n][m]t = intrinsics.unflatten n m xs

def unflatten_3d 't [n] [m] [l] (xs: [n * m * l]t) : [n][m][l]t =
  intrinsics.unflatten n m (intrinsics.unflatten (n * m) l xs)

def unflatten_4d 't [n] [m] [l] [k] (xs: [n * m * l * k]t) : [n][m][l][k]t =
  let rows = intrinsics.unflatten (n * m * l) k xs
  in intrinsics.unflatten n m (intrinsics.unflatten (n * m) l rows)

def and [n] (xs: [n]bool) : bool = reduce (&&) true xs
def or [n] (xs: [n]bool) : bool = reduce (||) false xs

-- | Sequential folds, from the first element and from the last.
def foldl [n] 'a 'b (f: a -> b -> a) (start: a) (xs: [n]b) : a =
  loop acc = start for x in xs do f acc x

def foldr [n] 'a 'b (f: b -> a -> a) (start: a) (xs: [n]b) : a =
  loop acc = start for x in reverse xs do f x acc

-- | `new`, stored over `dest`. It is a compile error unless that is proved to change nothing.
def reuse [n] 't (dest: [n]t) (new: [n]t) : *[n]t = intrinsics.reuse dest new

-- | `xs`, with the two rows that `pair k` names made together, for each `k` below half of `n`,
-- rounded up. It is a compile error unless the pairs are proved to cover `xs`.
def pairwise [n] 't (pair: i64 -> (i64, i64)) (xs: [n]t) : [n]t = intrinsics.pairwise pair xs
