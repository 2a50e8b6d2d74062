-- Sizes behind abstract types.
-- ==
-- entry: growing
-- input { 4 } output { 4i64 }

-- ==
-- entry: either
-- input { true } output { 1i64 }
-- input { false } output { 0i64 }

-- ==
-- entry: read_from_a_value
-- input { [1, -2, 3] } output { 2i64 }

-- ==
-- entry: coerced
-- input { 2i64 } output { 2i64 }
-- input { 3i64 } error:

-- ==
-- entry: named_by_a_value
-- input { } output { [0i64, 2i64, 4i64] }

module bag : {
  type~ t
  val empty : t
  val add : i32 -> t -> t
  val size : t -> i64
} = {
  type~ t = []i32
  def empty = [] : []i32
  def add x (xs: t) : t = xs ++ [x]
  def size = length
}

entry growing (n: i32) = bag.size (loop b = bag.empty for i < n do bag.add i b)

entry either c = bag.size (if c then bag.add 1 bag.empty else bag.empty)

module vector : {
  type t [n]
  val positive [n] : [n]i32 -> ?[k].t [k]
  val size [n] : t [n] -> i64
} = {
  type t [n] = {values: [n]i32}
  def positive xs = {values = filter (> 0i32) xs}
  def size [n] (_: t [n]) = n
}

entry read_from_a_value xs = let [k] (_: vector.t [k]) = vector.positive xs in k

entry coerced n = vector.size (vector.positive [1, 2] :> vector.t [n])

module table : {
  val n : i64
  val values : [n]i64
} = {
  def n = 3i64
  def values = iota n
}

entry named_by_a_value = map2 (+) table.values (iota table.n)
