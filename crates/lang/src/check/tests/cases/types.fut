-- case: two scalar types
def f (x: i32) (y: f32) = x + y

-- case: the differing part is marked
def f (xs: [](i32, {a: bool, b: f32})) : [](i32, {a: bool, b: f64}) = xs

-- case: several errors in one definition
def f (x: i32) = (if x then 1 else 2, [1, true], x 1)

-- case: operators take only some types
def a = 1.5 << 2
def b = -true
def c = !1.5
def d = (1, 2) < (3, 4)
def e 't (x: t) = x == x

-- case: a default is settled where the function is defined
def add a b = a + b
def x = add 1.5 2

-- case: literals out of range
def a : i8 = 128
def b : u8 = -1
def c : f32 = 1e39
def d : []u16 = [1, 65536]

-- case: branches differ
def f c = if c then 1i32 else "one"

-- case: records differ
def a : {left: i32, right: i32} = {left = 1, rigth = 2}
def b (r: {x: i32}) = r with x = true
def c (x: i32) = x.0

-- case: sums differ
type t = #circle f32 | #square f32
def a : t = #circel 1
def b : t = #circle 1 2

-- case: ambiguous types
def a r = r.x
def b = #some 1
def c x y = x == y

-- case: an infinite type
def f x = x x

-- case: indexing
def a (x: i32) = x[0]
def b (xs: []i32) = xs[0, 0]
def c (xs: []i32) = xs[1.5]
def d (xs: []i32) (i: i32) = xs[i:]
def e (xs: []i32) = xs [0]

-- case: too many arguments
def f (x: i32) = x
def y = f 1 2

-- case: loops
def a = loop x = 0i32 for _i < 3 do x > 0
def b = loop x = 0 for y in 3i32 do x + y
def c = loop _ for _i < 3 do 1
def d = loop x = 0 for _i < 1.5 do x

-- case: places that a function cannot take
def a = [(+ 1)]
def b c = if c then (+ 1) else (+ 2)
def c = loop f = (+ 1) for _i < 3 do f
def keep 't (x: t) = x
def d = keep (+ 1)
def e '^t (x: t) = replicate 3 x

-- case: lifted types
type a = []i32
type b = i32 -> i32
type~ row = []i32
type c = [3]row
type vector 't = [3]t
type d = vector row

-- case: the arguments of a type
type matrix [n] 't = [n][n]t
type a = matrix i32
type b = matrix i32 [3]

-- case: a coercion changes only sizes
def f (xs: []i32) = xs :> [3]f32
