module counter : {
  type t
  val at : i32 -> t
  val next : t -> t
  val value : t -> i32
} = {
  type t = i32
  def at (x: i32) = x
  def next (x: t) = x + 1
  def value (x: t) = x
}
