-- case: missing members
module m: {type t val first: i32 module inner: {val x: i32}} = {def frist = 1i32 module inner = {}}

-- case: a value of another type
module m: {val f [n] : [n]i32 -> [n]i32 val same 't : t -> t} = {
  def f = filter (> 0i32)
  def same (x: i32) = x
}

-- case: an abstract type is hidden
module type counter = {type t val zero: t val get: t -> i32}
module a: counter = {type t = i32 def zero = 0i32 def get (x: t) = x}
module b: counter = a
def x = a.zero + 1
def y = b.get a.zero

-- case: each application makes new types
module f (p: {}) : {type t val x: t} = {type t = i32 def x = 1i32}
module a = f {}
module b = f {}
def both = [a.x, b.x]

-- case: a parametric module is checked before it is applied, and reported once
module f (p: {type t val x: t}) = {def y = p.x + 1}
module a = f {type t = i32 def x = 1i32}
module b = f {type t = i32 def x = 2i32}
def z = a.y + b.y

-- case: a module shows only what its type lists
module f (p: {val x: i32}) = {open p}
module m = f {def x = 1i32 def y = 2i32}
module n = {local def z = 1}
def a = m.y
def b = n.z

-- case: types that do not match
module a: {type t = i32} = {type t = bool}
module b: {type t 'a} = {type t = i32}
module c: {type t} = {type~ t = []i32}
module d: {type t [n]} = {type t [n] = [n + 1]i32}

-- case: a size-lifted type is more than its name says
module type plain = {type t val make: i64 -> t}
module m: plain with t = ?[k].[k]i64 = {type~ t = []i64 def make = iota}
def rows = [m.make 1, m.make 2]
type table = [2]m.t
module n: plain = m
def hidden_rows = [n.make 1, n.make 2]

-- case: a size-lifted argument lifts an abstract type
module type boxed = {type t type box 'a val make: i64 -> box t}
module m: boxed with t = ?[k].[k]i64 = {type~ t = []i64 type box 'a = a def make = iota}
def rows = [m.make 1, m.make 2]

-- case: two values of a size-lifted type may differ in size
module m: {type~ t val add: t -> t -> t} = {type~ t = []i32 def add = map2 (i32.+)}

-- case: a size in a module type names the module's value
module m: {val n: i64 val xs: [n]i64} = {def n = 3i64 def xs = iota 4}

-- case: refinements
module type a = {type t = i32} with t = i32
module type b = {type t} with u = i32
module type c = {type t} with t = (i32 -> i32)

-- case: parametric and plain modules
module f (p: {}) = {def x = 1}
def a = f.x
module b = f32 {}
module c: {} = f
module d: {} -> {} = {}

-- case: a parametric module that needs more than its type promises
module f: (p: {type t}) -> {} = \(p: {type t = i32}) -> {}

-- case: specifications
module type a = {val x: i32 val x: i32}
module type b = {val sum: []i32 -> i32}
