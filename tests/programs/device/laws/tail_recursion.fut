-- Tail recursions that stop by a rounded value give the results of the call that decided to stop.
-- ==
-- entry: scalars same_shape new_shape in_rows
-- input { [0.5f32, 3, 40] } auto output
-- input { empty([0]f32) } auto output

def doubled (x: f32) (count: i32) : (f32, i32) = if x * 2 + 1 > 50 then (x, count) else doubled (x * 2) (count + 1)

def grown [n] (xs: [n]f32) (depth: i32) : [n]f32 =
  if depth == 9 || f32.sum xs > 100 then xs else grown (map (* 2) xs) (depth + 1)

def trimmed [n] (xs: [n]f32) : []f32 = if f32.sum xs * 2 < 84 then xs ++ xs else trimmed xs[1:]

entry scalars (xs: []f32) = unzip (map (\x -> doubled x 0) xs)
entry same_shape (xs: []f32) = grown xs 0
entry new_shape (xs: []f32) = trimmed xs
entry in_rows (xs: []f32) = map (\x -> f32.sum (trimmed (grown (map (+ x) xs) 8))) xs
