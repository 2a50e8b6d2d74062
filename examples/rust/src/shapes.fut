type point = {x: f32, y: f32}

type shape = #circle point f32 | #box point point | #nothing

entry area (s: shape) : f32 =
  match s
  case #circle _ radius -> f32.pi * radius * radius
  case #box a b -> (b.x - a.x) * (b.y - a.y)
  case #nothing -> 0

entry around (ps: []point) : shape =
  if null ps
  then #nothing
  else let (xs, ys) = (map (.x) ps, map (.y) ps)
       in #box {x = f32.minimum xs, y = f32.minimum ys} {x = f32.maximum xs, y = f32.maximum ys}

entry moved (by: point) (ps: []point) : []point = map (\p -> {x = p.x + by.x, y = p.y + by.y}) ps
