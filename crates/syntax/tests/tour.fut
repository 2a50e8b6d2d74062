-- | Every form of the grammar. It need not type-check.
import "lib/sort"
local open import "other"

type point 't = {x: t, y: t,}
type~ bag = ?[n][m].([n]i32, [m]u8)
type^ step 'a '~b '^c [n] = (k: i64) -> *[k][n + 1]a -> point ([]b)
type shape = #dot | #disc f32 | #path ([4]f32) bool
type index [n] = {i64 | \i -> Range i (0, n)}

module type monoid = {
  type t
  type~ many [n] = [n]t
  #[pure] val zero : t
  val (+) : t -> t -> t
  val * 'a : a -> t -> t
  module inner : {include base with t = i32}
}
module type maker = (m: monoid) -> monoid with t = m.t
module pair (a: monoid) (b: monoid) : monoid = {open a local def zero = b.zero}
module twice = \(m: monoid) : monoid -> pair m (m : monoid)

def (a: i32, b) +^ (c, _) = (a + c, b)
def (<+>) 't [n] (xs: [n]t) {x, y = (0, -1.5), z: bool} = xs[::-1, 1:, :n:2, 0]

#[inline(always, 2)]
entry main [n] (xs: {[n]i64 | \x -> Monotonic (<=) x}) (#[hint] s: shape) : {bool | (== true)} =
  let [k] ys: [k]i64 = filter (> 0x1F_i64) xs :> [k]i64
  let scale 'a (f: a) : f32 = 0x1.8p1f32 * 1e-3 + .5
  let r = {a = 'a', b = "two\n", xs, 0 = ???}
  let r.xs[0] = 0b101
  let total = loop (sum, i) = (0, 0) while i < n do (sum + xs[i], i + 1)
  in loop total for x in 0..2..<n do
       match s
       case #dot -> assert (!(x `f` 1)) i64.(max x 1)
       case #disc r -> #[unsafe] map (.a[0].b) (map (.[1]) ys)
       case _ -> loop a = ys for _ < 3 do if true then a with [0] = -x else 9..>0
