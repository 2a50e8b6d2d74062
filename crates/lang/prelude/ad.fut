-- | Automatic differentiation. Below, J is the Jacobian of `f` at `x`.

-- | `f x`, and J times `tangent`, by forward mode.
def jvp2 'a 'b (f: a -> b) (x: a) (tangent: a) : (b, b) = intrinsics.jvp2 f x tangent

-- | `f x`, and `adjoint` times J, by reverse mode.
def vjp2 'a 'b (f: a -> b) (x: a) (adjoint: b) : (b, a) = intrinsics.vjp2 f x adjoint

def jvp 'a 'b (f: a -> b) (x: a) (tangent: a) : b =
  let (_, change) = intrinsics.jvp2 f x tangent in change

def vjp 'a 'b (f: a -> b) (x: a) (adjoint: b) : a =
  let (_, gradient) = intrinsics.vjp2 f x adjoint in gradient

-- | The same for many tangents or adjoints.
def jmp 'a 'b [n] (f: a -> b) (x: a) (tangents: [n]a) : [n]b = intrinsics.map (jvp f x) tangents
def mjp 'a 'b [n] (f: a -> b) (x: a) (adjoints: [n]b) : [n]a = intrinsics.map (vjp f x) adjoints

def jmp2 'a 'b [n] (f: a -> b) (x: a) (tangents: [n]a) : (b, [n]b) = (f x, jmp f x tangents)
def mjp2 'a 'b [n] (f: a -> b) (x: a) (adjoints: [n]b) : (b, [n]a) = (f x, mjp f x adjoints)

-- | `f x`. Reverse mode does not look into `f`: it gives `rule` the result and the result's adjoint,
-- and takes what it returns as the adjoint of `x`. What `f` uses besides `x` gets no adjoint.
def with_vjp 'a 'b (f: a -> b) (rule: (res: b) -> (b_adj: b) -> a) (x: a) : b =
  intrinsics.with_vjp f rule x

-- | `with_vjp`, for an `f` whose first result is only for `rule` to read.
def with_vjp_tape 'a 'b 'c (f: a -> (c, b)) (rule: (c, b) -> a) (x: a) : b =
  let (_, y) = with_vjp f (\y adjoint -> rule (y.0, adjoint.1)) x in y
