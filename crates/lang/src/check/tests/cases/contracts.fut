-- case: a contract is a predicate
def a (x: {i32 | \x -> x + 1}) = x
def b (x: {i32 | f32.isnan}) = x

-- case: places for a contract
type a = {i32 | (> 0)}
def b (xs: []{i32 | (> 0)}) = xs
def c (x: i32) = x : {i32 | (> 0)}
def d (x: i32) : {i32 -> i32 | \_ -> true} = (+ x)

-- case: a contract names only what comes before it
def a (i: {i64 | \i -> i < limit}) (limit: i64) = i
def b (x: i32) : {i32 | \y -> y == inner} = let inner = x in inner

-- case: the types of properties
def a (xs: {[]i32 | \xs -> Range xs (0i64, 9)}) = xs
def b (xs: {[]f32 | Injective}) = xs
def c (n: {i64 | \n -> Disjoint n (\i -> i > 0)}) = n
def d (n: {i64 | \n -> Disjoint n (\i -> (i > 0, i))}) = n
def e (xs: {[]i32 | \xs -> Equiv xs [true]}) = xs
