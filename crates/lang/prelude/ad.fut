-- | Automatic differentiation is not supported: a program that needs a derivative is refused.

def jvp2 'a 'b (f: a -> b) (_: a) (_: a) : (b, b) = intrinsics.unsupported f
def vjp2 'a 'b (f: a -> b) (_: a) (_: b) : (b, a) = intrinsics.unsupported f
def jmp2 'a 'b [n] (f: a -> b) (_: a) (_: [n]a) : (b, [n]b) = intrinsics.unsupported f
def mjp2 'a 'b [n] (f: a -> b) (_: a) (_: [n]b) : (b, [n]a) = intrinsics.unsupported f
def jvp 'a 'b (f: a -> b) (_: a) (_: a) : b = intrinsics.unsupported f
def vjp 'a 'b (f: a -> b) (_: a) (_: b) : a = intrinsics.unsupported f
def jmp 'a 'b [n] (f: a -> b) (_: a) (_: [n]a) : [n]b = intrinsics.unsupported f
def mjp 'a 'b [n] (f: a -> b) (_: a) (_: [n]b) : [n]a = intrinsics.unsupported f

-- | These only name a derivative, so a library that has them still runs.
def with_vjp 'a 'b (f: a -> b) (_: (res: b) -> (b_adj: b) -> a) (x: a) : b = f x
def with_vjp_tape 'a 'b 'c (f: a -> (c, b)) (_: (c, b) -> a) (x: a) : b = (f x).1
