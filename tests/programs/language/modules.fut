module type monoid = {
  type t
  val zero : t
  val add : t -> t -> t
}

module total (m: monoid) = {def of [n] (xs: [n]m.t) = reduce m.add m.zero xs}
module pair (a: monoid) (b: monoid) = {
  type t = (a.t, b.t)
  def zero = (a.zero, b.zero)
  def add (x: t) (y: t) = (a.add x.0 y.0, b.add x.1 y.1)
}
module sum = {type t = i32 def zero = 0i32 def add = (i32.+)}
module highest = {open f32 def zero = lowest def add = max}
module both = total (pair sum highest)

-- ==
-- entry: parametric
-- input { [1, 2] [5f32, 3] } output { 3 5f32 }
entry parametric xs ys = both.(of (zip xs ys))

module stack : {
  type~ t
  val empty : t
  val push : i32 -> t -> t
  val items : t -> []i32
} = {
  type~ t = []i32
  def empty : t = []
  def push x (s: t) : t = [x] ++ s
  def items (s: t) = s
}

-- The size of a size-lifted type may change in a loop.
-- ==
-- entry: size_lifted
-- input { 3 } output { [2, 1, 0] }
entry size_lifted (n: i32) = stack.items (loop s = stack.empty for i < n do stack.push i s)
