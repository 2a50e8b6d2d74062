-- Each of these would give an array a size that it does not have.

-- case: two sizes
def f [n] [m] (xs: [n]i32) (ys: [m]i32) = zip xs ys

-- case: arithmetic that does not normalise alike
def a n : [n]i64 = iota (n / 2 * 2)
def b n m : [m - n]i64 = iota (n - m)
def c (n: i32) : [i64.i32 n + 1]i64 = iota (i64.i32 (n + 1))

-- case: an operator that is not the built-in one
def (+) (a: i64) (b: i64) = a - b
def f n m : [n + m]i64 = iota (m + n)

-- case: a shadowed name
def f (n: i64) = let xs = iota n let n = n + 1 in zip xs (iota n)

-- case: a size parameter that might be negative
def inner [n] (_: [n + 1]i32) = n
def f [m] (xs: [m]i32) = inner xs

-- case: each call has its own size
def f (xs: []i32) = zip (filter (> 0) xs) (filter (> 1) xs)

-- case: rows of different sizes
def a (ns: []i64) = map iota ns
def b (xss: [][]i32) = map (filter (> 0)) xss
def c = [[1], [2, 3]]

-- case: branches that differ
def f [n] c (xs: [n]i32) : [n]i32 = if c then xs else [1]

-- case: branches that differ in different ways
def f c = let (a, b) = if c then ([1], [2]) else ([1, 2], [3]) in zip a b

-- case: two choices between the same sizes
def f [n] [m] c d (xs: [n]i32) (ys: [m]i32) =
  let v = if c then xs else ys
  in loop w = v for i < 2 do map2 (+) w (if i == 0 then w else if d then xs else ys)

-- case: a choice between sizes does not hold of another function
def pick [n] [m] (xs: [n]i32) (ys: [m]i32) c = if c then xs else ys
def second '^t (_: t) (y: t) = y
def f [n] (xs: [n]i32) : [n]i32 = second (pick xs [1]) (\_ -> [1, 2]) true

-- case: a loop that changes a size
def f [n] (xs: [n]i32) : [n]i32 = loop xs for _i < 3 do xs ++ xs

-- case: a loop that changes a size only on its second trip
def f [n] (a: [n]i32) : [n]i32 = (loop (a, b) = (a, a) for _i < 2 do (b, tail b)).0

-- case: a loop that needs two sizes equal and does not keep them so
def f [n] (a: [n]i32) (b: [n]i32) = loop (a, b) for _i < 3 do (map2 (+) a b, tail b)

-- case: a loop's written size
def f (xs: [3]i32) = loop (ys: [2]i32) = xs for _i < 3 do ys

-- case: a size that is needed before it is known
def f (xs: []i32) =
  let none: [0][]i32 = []
  in none ++ [filter (> 0) xs]

-- case: a size that leaves its scope
def a xs n = zip xs (iota n)
def b (ys: []i32) = \(n: i64) -> zip ys (iota n)

-- case: a parameter whose size comes from the body
def f (xs: []i32) (ys: []i32) = zip (filter (> 0) xs) ys

-- case: a size that is part of a parameter
def f (n: i64, _: bool) (xs: [n]i32) = xs

-- case: a result that needs a size it does not give
def f (p: (i64, i64)) = let (n, _) = p in \(xs: [n]i32) -> xs

-- case: ambiguous sizes
def a = length (transpose [])
def b = let _: (#a | #b ([]i32)) = #a in 0

-- case: sizes that nothing has
def a [n] (x: i32) = n
type b [n] = i32
type~ c = ?[n].bool -> [n]bool
def d (xs: []i32) = let [n] ys = xs in n
type^ e = []i32 -> i32

-- case: what a size cannot be
def a (n: i32) (xs: [n]i32) = xs
def b (xs: [let n = 1 in n]i32) = xs

-- case: a coercion cannot check the sizes of a function
def f (g: [2]i32 -> i32) = g :> ([3]i32 -> i32)

-- case: a result that depends on the argument
def apply (f: (n: i64) -> [n]i64) = f 3
def x = apply (\n -> iota (n + 1))
