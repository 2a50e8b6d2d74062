-- Each application of a parametric module has its own types and values.
-- ==
-- entry: two_applications
-- input { 3 } output { 6 9f32 }

-- ==
-- entry: higher_order
-- input { 1 } output { 16 }

-- ==
-- entry: curried
-- input { 2 } output { [2, 2, 2] }

module type monoid = {
  type t
  val op : t -> t -> t
}

module doubling (m: monoid) = {def twice x = m.op x x}

module sum = {
  type t = i32
  def op = (i32.+)
}

module added = doubling sum
module squared = doubling {type t = f32 def op = (f32.*)}

entry two_applications x = (added.twice x, squared.twice (f32.i32 x))

module type step = {val next : i32 -> i32}

module again (s: step) = {def next = s.next >-> s.next}
module both (f: step -> step) (s: step) = f (f s)
module four = both again {def next (x: i32) = 2 * x}

entry higher_order = four.next

module filled (size: {val n : i64}) (m: monoid) = {
  def with_all (x: m.t) : [size.n]m.t = replicate size.n x
}

module three = filled {def n = 3i64}
module three_sums = three sum

entry curried x = three_sums.with_all x
