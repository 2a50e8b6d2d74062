-- | Applying and combining functions.

def (|>) '^a '^b (x: a) (f: a -> b) : b = f x
def (<|) '^a '^b (f: a -> b) (x: a) : b = f x

-- | `f`, then `g`.
def (>->) '^a '^b '^c (f: a -> b) (g: b -> c) (x: a) : c = g (f x)
def (<-<) '^a '^b '^c (g: b -> c) (f: a -> b) (x: a) : c = g (f x)

def id '^a (x: a) : a = x
def const '^a '^b (x: a) (_: b) : a = x
def flip '^a '^b '^c (f: a -> b -> c) (y: b) (x: a) : c = f x y
def curry '^a '^b '^c (f: (a, b) -> c) (x: a) (y: b) : c = f (x, y)
def uncurry '^a '^b '^c (f: a -> b -> c) (x: a, y: b) : c = f x y

def iterate 'a (times: i32) (f: a -> a) (start: a) : a =
  loop x = start for _ < times do f x

def iterate_while 'a (more: a -> bool) (f: a -> a) (start: a) : a =
  loop x = start while more x do f x

def iterate_until 'a (done: a -> bool) (f: a -> a) (start: a) : a =
  iterate_while (\x -> !done x) f start
