-- `with` reaches a type that an `include` hid, and may give a size-lifted definition.
-- ==
-- input { [1, 2, 3] } output { 2 3i64 }

module type has_one = {
  type t
  val one : t
}

module type counts = {
  type t
  type items
  include has_one with t = t
  val count : items -> i64
}

module make (p: {type~ items val count : items -> i64}) : counts with t = i32 with items = p.items = {
  open p
  type t = i32
  def one = 1i32
}

module arrays = make {type~ items = []i32 def count = length}

def main (xs: []i32) = (arrays.one + 1, arrays.count xs)
