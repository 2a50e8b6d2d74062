-- Calls that do next to nothing, so that their time is the runtime's.

entry add (a: i32) (b: i32) = a + b

entry lookup (xs: []f32) (i: i64) = xs[i]

entry scale (xs: []f32) = map (* 2) xs

entry gather (xs: []f32) (is: []i32) = map (\i -> xs[i]) is

entry sum (xs: []f32) = f32.sum xs
