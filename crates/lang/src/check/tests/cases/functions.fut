-- case: a recursive call that changes a function
def f (g: i32 -> i32) n = if n == 0 then g 0 else f (g >-> g) (n - 1)

-- case: a recursive use without its arguments
def f (g: i32 -> i32) (n: i32) : i32 = if n == 0 then 0 else let h = f g in h (n - 1)

-- case: a recursive function that returns one
def f (n: i32) : i32 -> i32 = \x -> if n == 0 then x else f (n - 1) x

-- case: a recursive call at another type
def f 't (x: t) (n: i32) : i32 = if n == 0 then 0 else f (x, x) (n - 1)

-- case: a recursive call that breaks an inferred size
def f (n: i64) (xs: []i64) : i64 = if n == 0 then 0 else f (n - 1) xs + length (zip xs (iota n))

-- case: a recursive call at a size that is not declared
def count (xs: []i32) = if null xs then 0 else 1 + count (tail xs)

-- case: a recursive call with its sizes exchanged
def f (n: i64) (m: i64) : [n][m]i64 = if n > m then f m n else replicate n (iota m)

-- case: no mutual or local recursion
def even n = n == 0 || odd (n - 1)
def f x = let go n = if n == 0 then 0 else go (n - 1) in go x

-- case: a local function that adds has one type
def f = let twice x = x + x in (twice 1i32, twice 1f32)

-- case: a type parameter that leaves its function
def f x = let g 't (y: t) = if true then x else y in x

-- case: entries
entry polymorphic x = x
entry higher (f: i32 -> i32) = f 1
entry unread [n] (_: [n + 1]i32) = n
entry (+) (x: i32) = x
module m = {entry inner = 1}

-- case: the types of a local function that has two hold no function
def f (x: i32) = let apply g y = g y in apply (apply (i32.+) x) x

-- case: a size that is not read from an argument cannot depend on one
def blank [n] (_: i64) : [n]i32 = replicate n 0
def f : (k: i64) -> [k]i32 = blank

-- case: nor can one that another array has
def both [n] (xs: [n]i32) (_: i64) (ys: [n]i32) = map2 (+) xs ys
def zeros [n] () : [n]i32 = replicate n 0
def f : (k: i64) -> [k]i32 -> []i32 = both (zeros ())

-- case: branches of two sizes, of which a `let` names one
def f [k] (xs: [k]i64) (ys: []i64) : [k]i64 = let [n] (w: [n]i64) = xs in if n == 0 then w else iota 3

-- case: a copy of a size-lifted value is still no element of an array
module set: {type~ t val empty: t} = {type~ t = []i32 def empty = [] : []i32}
def f = replicate 2 (copy set.empty)
