-- Programs that check without a word. Many have a near miss among the rejected ones.

-- case: arithmetic that normalises alike
def commute [n] [m] (a: [n]i32) (b: [m]i32) : [m + n]i32 = a ++ b
def distribute n m k : [n * k + k * m]i64 = iota ((m + n) * k)
def cancel [n] (xs: [n]i32) : [n]i32 = [xs[0]] ++ tail xs
def inside n m : [(m + n) / 2]i64 = iota ((n + m) / 2)
def folded : [8]i64 = iota (2 ** 3)

-- case: a size parameter is found by structure, in either order, or as a sum
def grid (h: i64) (w: i64) (xs: [h * w]f32) : [h][w]f32 = unflatten xs
def inner [n] (_: [n + 1]i32) = n
def a (m: i64) (xs: [1 + m]i32) = inner xs
def b = inner [1, 2, 3]
def any_size (xs: []i32) = inner ([0] ++ xs)
def c = any_size [1, 2, 3]

-- case: sizes may be any expression without a binding
def f (p: {a: i64, b: bool}) : [p.a]i64 = iota p.a
def g (xs: []i64) : [i64.sum xs + xs[0]]i64 = iota (xs[0] + i64.sum xs)
def h (n: i32) : [i64.i32 n]i64 = iota (assert (n > 0) (i64.i32 n))
def k (n: i64) : [n + 1]i64 = let m = n + 1 in iota m

-- case: slices and ranges
def f [n] (xs: [n]i32) i j : ([j - i]i32, [n - i]i32, [j]i32, [n]i32) = (xs[i:j], xs[i:], xs[:j], xs[::-1])
def g (a: i64) b : ([b - a]i64, [b]i64, [a - b]i64, [10]i32) = (a..<b, 1...b, a..>b, 0..<10)
def windows (xs: []i32) n : [n][2]i32 = tabulate n (\i -> xs[i:i + 2])

-- case: a result keeps the relations between its sizes
def halves [n] (xs: [n]i64) = let k = i64.sum (map (% 2) xs) in (take k xs, drop k xs)
def both [n] (xs: [n]i64) : [n]i64 = let (a, b) = halves xs in a ++ b
def inlined [n] (xs: [n]i64) = let ys = filter (> 0) xs let k = ys[0] in (take k xs, drop k xs)
def again [n] (xs: [n]i64) : [n]i64 = let (a, b) = inlined xs in a ++ b

-- case: branches that differ alike
def f c = let (a, b) = if c then ([1], [2]) else ([1, 2], [3, 4]) in zip a b

-- case: branches whose sizes turn out equal
def pick c xs ys = if c then map (+ 1i32) xs else map (+ 2) ys
def same [n] c (xs: [n]i32) : [n]i32 = pick c xs xs
def other c = pick c [1] [2, 3]
def rows [n] [m] (xss: [n][m]i32) (ys: [m]i32) = map (\xs -> if xs[0] > 0 then xs else ys) xss

-- case: a branch takes its open sizes from the other
type opt 't = #none | #some t
def f [n] c (xs: [n]i32) : opt ([n]i32) = if c then #none else #some xs
def g [n] c (xs: [n]i32) : [n]i32 = if c then rep 0 else xs

-- case: loops whose sizes stay
def swap [n] (a: [n]i32) (b: [n]i32) : ([n]i32, [n]i32) = loop (a, b) for _i < 3 do (b, a)
def reset [n] (a: [n]i32) : [n]i32 = loop a for i < 3 do if i == 1 then a else replicate n 0
def rows [n] [m] (a: [n][m]i32) : ?[k].[k][m]i32 = loop a while length a > 1 do tail a
def buffers [n] [m] (xss: [n][m]i64) : [n][m]i64 =
  map (\xs -> (loop (a, b) = (xs, xs) for _i < 3 do (scatter b (iota m) a, a)).0) xss

-- case: loops whose sizes change together
def f [n] (a: [n]i32) (b: [n]i32) =
  let (a, b) = loop (a, b) for i < 3 do unzip (filter (\(x, _) -> x > i) (zip a b))
  in zip a b

-- case: a lifted parameter may stand for an existential result
def f xs = xs |> filter (> 0i32) |> length
def twice '^a '^b (f: a -> b) (x: a) = (f x, f x)
def g n = twice iota n

-- case: a local function is polymorphic in its sizes
def f (a: [2]i32) (b: [3]i32) : ([2]i32, [3]i32) = let up xs = map (+ 1) xs in (up a, up b)

-- case: a constant has one size
def evens = filter (\x -> x % 2 == 0) (iota 10)
def pairs = zip evens (reverse evens)

-- case: sizes are bound by let
def f (xs: []i32) = let [k] (ys: [k]i32) = filter (> 0) xs in zip ys (iota k)

-- case: records and sums are inferred from later uses
def f (rs: []{x: i32, y: []i32}) = map (\r -> r with x = r.y[0]) rs
def g (n: i64) : (#a ([n]i64) | #b) = (\m -> if m > 0 then #a (iota n) else #b) n
def h (r: {xs: [2]i32}) : {xs: [3]i32} = r with xs = [1, 2, 3]

-- case: a field's open sizes come from its use, or else stay as they were
def turn [n] [m] (r: {size: [0][n][m]()}) : {size: [0][m][n]()} = r with size = []
def clear [n] (r: {rows: [2][n]i32}) = (r with rows = []).rows

-- case: literals at the ends of their ranges, and wrapping ones
def a : (i8, i8, u64, f16) = (-128, 127, 18446744073709551615, 65504)
def b = (256u8, -129i8)

-- case: matches that cover everything
def f (x: (bool, #a i32 | #b)) =
  match x case (true, #a 0) -> 0 case (_, #a _) -> 1 case (false, _) -> 2 case (true, #b) -> 3
def g (#only x: #only i32) = x

-- case: recursion
def sum [n] (xs: [n]i32) = if n == 0 then 0 else xs[0] + sum (tail xs)
def count (n: i64) : [n]i64 = if n == 0 then iota n else count (n - 1) ++ [n]
def swap (n: i64) (m: i64) : [n][m]i64 = if n > m then transpose (swap m n) else replicate n (iota m)
def apply (f: i32 -> i32, n: i32) x = if n == 0 then x else apply (f, n - 1) (f x)
def evens [n] (xs: [n]i32) = if null xs then xs else filter (> 0i32) (evens (tail xs))

-- case: contracts in every place
def f [n] (xs: {[n][2]i64 | \x -> Range x (-inf, n)}) (p: (i64, {i64 | (> 0)}))
    : {([]i64, i64) | \(ys, k) -> Monotonic (<=) ys && Equiv ys xs[0] && k == length ys} =
  let k: {i64 | \k -> Disjoint n (\i -> (i < k, i > k))} = p.1
  in (loop (ys: {[]i64 | Injective}) = iota k while null ys do [0], k)

-- case: a definition may shadow a property
def inf = 1i32
def Range (x: i32) = x + inf

-- case: a parametric module's result shows the types of its argument
module f (p: {type t val x: t}) = {def y = (p.x, p.x)}
module m = f {type t = i32 def x = 1i32}
def sum = m.y.0 + m.y.1

-- case: a size in a module type names a value
module m: {val n: i64 val xs: [n]i64} = {def n = 3i64 def xs = iota n}
def ys = zip m.xs (iota m.n)

-- case: a size-lifted type is implemented by functions of any size
module set: {type~ t val empty: t val add: i32 -> t -> t val size: t -> i64} = {
  type~ t = []i32
  def empty = [] : []i32
  def add x (s: t) : t = s ++ [x]
  def size = length
}
def three = set.size (loop s = set.empty for i < 3 do set.add i s)

-- case: a refinement reaches a type that an include hid
module type a = {type t val x: t}
module type b = {type t include a with t = t}
module m: b with t = i32 = {type t = i32 def x = 1i32}
def y = m.x + 1

-- case: two includes of one type
module m: {include from_prim include numeric} = i32

-- case: a refinement may be size-lifted
module type has_context = {type context val size: context -> i64}
module f (k: {type~ context}) : has_context with context = k.context = {
  type~ context = k.context
  def size (_: context) = 0i64
}
module wrap (k: {type~ context val c: context}) : {type t val x: t} = {
  module inner = f k
  type t = inner.context
  def x = k.c
}
module plain = wrap {type context = i32 def c = 1i32}
def both = [plain.x, plain.x]

-- case: an abbreviation takes a lifted argument that it does not store
type pair 't = (t, t)
def both (fs: pair (i32 -> i32)) = fs.0 (fs.1 0)

-- case: a parametric module as an argument, and as a member
module type number = {type t val zero: t}
module twice (f: (x: number) -> number) (x: number) = f (f x)
module pair (x: number) = {type t = (x.t, x.t) def zero = (x.zero, x.zero)}
module m = twice pair {type t = i32 def zero = 0i32}
module n: {type t module f: (x: {val y: t}) -> {val z: t} val one: t} = {
  type t = i32
  def one = 1i32
  module f (x: {val y: t}) = {def z = x.y + 1}
}
module o = n.f {def y = n.one}

-- case: a file that is reached by two routes is one module
import "lib/a"
import "b"
import "/prelude/math"
def x = get made
-- file: lib/a.fut
import "shared/../t"
def made = m.make
-- file: b.fut
import "./lib/t"
def get = m.get
-- file: lib/t.fut
module m: {type t val make: t val get: t -> i32} = {type t = i32 def make = 1i32 def get (x: t) = x}

-- case: a size that is read from an argument may depend on an earlier one
type^ summer = {sum: (k: i64) -> [k]i32 -> i32}
def ignoring : summer = let sum _ _ = 0 in {sum}
def total [n] (_: i64) (xs: [n]i32) = i32.sum xs
def adding : summer = {sum = total}

-- case: the choices of a size outlive the name that a `let` gave it
def pick [k] (xs: [k]i64) (ys: [k]i64) : [k]i64 = let [n] (w: [n]i64) = xs in if n == 0 then w else ys
def grown (c: bool) (k: i64) : [k + 1]i64 = let m = k + 1 in if c then iota m else iota (1 + k)

-- case: a size-lifted value may be copied
module set: {type~ t val empty: t} = {type~ t = []i32 def empty = [] : []i32}
def both (s: set.t) = (copy s, copy set.empty)
