-- ==
-- error: automatic differentiation is not supported
def main (x: f32) = jvp (\x -> x * x) x 1
