-- A function may be defined between backticks, as an operator may.
-- ==
-- input { 7 2 } output { 5 9 }
def (a: i32) `less` (b: i32) = a - b
def a `more` b : i32 = a + b
def main (x: i32) (y: i32) = (x `less` y, more x y)
