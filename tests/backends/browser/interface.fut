-- The entries that interface.mjs and types.ts call.

entry gather (xs: []f32) (is: []i64) = map (\i -> xs[i]) is -- "`${'</script><!--\

entry increment (xs: *[]i32) = map (+ 1) xs

entry same (xs: [][]u8) = xs

entry scalars (a: bool) (b: i8) (c: u64) (d: f16) = (!a, b - 1, c + 1, d + 1)

entry point (p: {x: i32, tags: []bool}) (pair: (i64, f32)) = {sum = p.x + 1, rest = (p.tags, pair)}

type maybe = #none | #some i32

entry wrap (x: i32) : maybe = #some x

entry unwrap (m: maybe) = match m case #some x -> x case #none -> 0

entry count (n: i64) = iota n

def depth (n: i32) : i32 = if n == 0 then 0 else 1 + 2 * depth (n - 1) % 7

entry recurse (n: i32) = depth n

entry __proto__ (r: {__proto__: i32, constructor: i32}) = r with __proto__ = r.__proto__ + r.constructor

entry class' (new: i32) (x': i32) (arg3: i32) (_: i32) = new + x' + arg3

entry valueOf (this: i32) = assert (this != 0) this

def sums = scan (+) 0 (map i32.i64 (iota 4))
def broken = map (\i -> sums[i]) sums

entry bump (i: i32) = copy sums with [i] = 9
entry needs_broken (i: i32) = broken[i]
