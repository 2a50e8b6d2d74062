-- For each point of a grid from -2 - i to 1 + i, how many steps its orbit takes to leave the disc of
-- radius 2, up to `limit`. Each point is one thread, with its own loop.
-- ==
-- tags { proved }
-- input { 3i64 4i64 50 } output { [[1, 3, 50, 2], [50, 50, 50, 3], [1, 3, 50, 2]] }
-- notest random input { 192i64 256i64 100 }

def escape_time (limit: i32) (cx: f32) (cy: f32) : i32 =
  let (_, _, steps) =
    loop (x, y, steps) = (0, 0, 0) while steps < limit && x * x + y * y <= 4 do
      (x * x - y * y + cx, 2 * x * y + cy, steps + 1)
  in steps

def along (from: f32) (to: f32) (points: i64) (i: i64) : f32 =
  from + (to - from) * f32.i64 i / f32.i64 (i64.max 1 (points - 1))

def main (height: {i64 | \h -> h >= 0}) (width: {i64 | \w -> w >= 0}) (limit: i32)
  : [height][width]i32 =
  tabulate_2d height width (\i j -> escape_time limit (along (-2) 1 width j) (along (-1) 1 height i))
