-- case: misspelt names of each kind
type point = {width: i32, height: i32}
module type shape = {}
def a xs = lenght xs
def b (p: piont) = p
def c = f32.sqr 2
def d (p: point) = p.widht
module m: shap = {}

-- case: errors do not follow on
def a = missing 1
def b = a + 1
def c = (b, true + b)
type t = unknown
def d (x: t) = x.field

-- case: a definition that did not parse is not missed
def a = (1 +
def b = a + 1

-- case: a module and a value are not each other
def x = f32
module m = iota
def y (_: iota.t) = 1

-- case: an unused name
def f _x = _x

-- case: names given twice
def a = 1
def a = 2
def f x x = x
def g 't 't (x: t) = x
def h [n] (n: [n]i32) = 0
def i = let (y, y) = (1, 2) in y
def j = {a = 1, a = 2}
type t = #a | #a

-- case: operators that are syntax
def (&&) (a: bool) (b: bool) = a
def a ! b = a + b

-- case: intrinsics are the prelude's
def f = intrinsics.convert 1
