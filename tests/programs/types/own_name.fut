-- In its own body a function's name means itself, unless that would be ill-typed or endless and an
-- earlier definition has the name.
-- ==
-- entry: ill_typed
-- input { 1 2 } output { 2 4 }

-- ==
-- entry: endless
-- input { [1, 2] } output { [4, 2] }

-- ==
-- entry: recursive
-- input { [1, 2, 3] } output { 6i64 }

module pair = {
  def (+) (a: (i32, i32)) (b: (i32, i32)) = (a.0 + b.0, a.1 + b.1)
}

entry ill_typed a b = (a, b) pair.+ (a, b)

def reverse (xs: []i32) = map (* 2) (reverse xs)

entry endless xs = reverse xs

def length [n] (xs: [n]i32) : i64 = if n == 0 then 0 else 2 + length (tail xs)

entry recursive xs = length xs
