-- What races.py times against NumPy, Numba and JAX.

module blocks = import "../../examples/dask/blocks"
module fractal = import "../../examples/mandelbrot"

def positive (xs: []f32) = filter (> 0) xs

entry filter (xs: []f32) = positive xs

entry softmax (rows: [][]f32) = blocks.softmax rows

entry stencil (plate: [][]f32) = blocks.diffuse plate

entry mandelbrot (cxs: []f32) (cys: []f32) (limit: i32) =
  map (\cy -> map (\cx -> fractal.escape_time limit cx cy) cxs) cys

entry scale (k: f32) (xs: []f32) = map (* k) xs
