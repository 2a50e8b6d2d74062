type shape = #point | #circle f32 | #polygon ([3]f32) bool

def shape (kind: i32) (x: f32) : shape =
  match kind
  case 0 -> #point
  case 1 -> #circle x
  case _ -> #polygon [x, x, 1] (kind > 2)

def weight (s: shape) =
  match s
  case #circle 0 -> -1
  case #circle r -> r
  case #polygon sides true -> f32.sum sides
  case _ -> 0

-- ==
-- entry: in_arrays
-- input { [0, 1, 1, 2, 3] [5f32, 5, 0, 5, 5] } output { [0f32, 5, -1, 0, 11] }
entry in_arrays kinds xs = map2 shape kinds xs |> map weight

-- The payload of another constructor does not count.
-- ==
-- entry: compared
-- input { 0 1f32 2f32 } output { true }
-- input { 1 1f32 2f32 } output { false }
-- input { 2 1f32 1f32 } output { true }
entry compared kind x y = shape kind x == shape kind y

type^ step = #skip | #apply (i32 -> i32)

-- ==
-- entry: holding_functions
-- input { 4 } output { 4 5 }
entry holding_functions (x: i32) =
  let run (s: step) = match s case #skip -> x case #apply f -> f x
  in (run #skip, run (#apply (+ 1)))
