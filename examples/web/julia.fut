-- The picture of the page: the Julia set of z² + c, coloured from a palette.
-- ==
-- input { 1i64 2i64 0f32 0f32 [[0u8, 0, 0], [255u8, 128, 0]] } auto output
-- entry: colours
-- input { [[1u8, 2, 3], [4u8, 5, 6]] [1i64, 0] } output { [[4u8, 5, 6], [1u8, 2, 3]] }
-- input { [[1u8, 2, 3], [4u8, 5, 6]] [1i64, 2] } error: 2

def limit : i32 = 200

-- From 0 for a point that flies off at once, to 1 for a point that stays.
def shade (cx: f32) (cy: f32) (x: f32) (y: f32) : f32 =
  let (x, y, steps) =
    loop (x, y, steps) = (x, y, 0) while steps < limit && x * x + y * y < 256 do
      (x * x - y * y + cx, 2 * x * y + cy, steps + 1)
  let smooth = f32.i32 steps + 1 - f32.log2 (f32.log2 (x * x + y * y))
  in if steps == limit then 1 else f32.sqrt (f32.max 0 smooth / f32.i32 limit)

-- Red, green, blue and alpha, from the low byte up. Both indices are proved to be in bounds.
def blend [n] (palette: {[n][3]u8 | \_ -> n >= 2}) (shade: f32) : u32 =
  let position = shade * f32.i64 (n - 1)
  let i = i64.max 0 (i64.min (n - 2) (i64.f32 position))
  let t = position - f32.i64 i
  let mix (from: u8) (to: u8) = u32.f32 ((1 - t) * f32.u8 from + t * f32.u8 to + 0.5)
  let (a, b) = (palette[i], palette[i + 1])
  in mix a[0] b[0] | mix a[1] b[1] << 8 | mix a[2] b[2] << 16 | 255 << 24

entry main [n] (height: {i64 | \h -> h >= 0}) (width: {i64 | \w -> w >= 0}) (cx: f32) (cy: f32)
               (palette: {[n][3]u8 | \_ -> n >= 2}) : [height][width]u32 =
  let along size i = (f32.i64 i + 0.5 - f32.i64 size / 2) * 4.1 / f32.i64 width
  in tabulate_2d height width (\i j -> blend palette (shade cx cy (along width j) (along height i)))

-- Nothing is known of these indices, so their check stays.
entry colours (palette: [][3]u8) (indices: []i64) : [][3]u8 =
  map (\i -> palette[i]) indices
