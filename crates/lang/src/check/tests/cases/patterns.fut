-- case: a missing constructor
type t = #a | #b i32 | #c
def f (x: t) = match x case #a -> 0 case #c -> 1

-- case: a missing combination
def f (x: {p: bool, q: (bool, #none | #some (#l i32 | #r))}) =
  match x
  case {p = true, q = _} -> 0
  case {p = _, q = (_, #none)} -> 1
  case {p = _, q = (_, #some #r)} -> 2

-- case: numbers are never all listed
def f (x: u8) = match x case 0 -> 0 case 1 -> 1

-- case: refutable patterns
def f (x: (i32, i32)) = let (0, y) = x in y
def g (#some x: #some i32 | #none) = x

-- case: a pattern of another type
def a = let (x, y) = (1, 2, 3) in x + y
def b (x: bool) = match x case 0 -> 0 case _ -> 1
def c (x: #some i32 | #none) = match x case #some -> 0 case #nome -> 1
def d = let x: bool = 1 in x
