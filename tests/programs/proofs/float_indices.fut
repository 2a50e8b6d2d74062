-- Floats that become indices. Each bound holds for NaN and for infinities. Arithmetic comes before the
-- comparison or the clamp, since a driver may regroup it.
-- ==
-- tags { proved }
-- entry: guarded
-- input { [10u8, 20, 30, 40] [0.5f32, 3.9, 4, -1, f32.nan] } output { [10u8, 40, 0, 0, 0] }

-- ==
-- entry: below_size
-- input { [10u8, 20, 30] [0.5f32, 2.99, 3, -0.5, f32.inf] } output { [10u8, 30, 0, 0, 0] }

-- miss: x >= 0 && x < 4 then => x >= 0 && x <= 4 then
-- miss: x >= 0 && x < 4 then => x >= -1 && x < 4 then
-- miss: if x < 0 || 4 <= x => if x < -0.5 || 4 <= x
-- miss: f32.min 255 (f32.max 0 => f32.min 256 (f32.max 0
-- miss: f32.min 255 (f32.max 0 => f32.max 255 (f32.max 0
-- miss: if x > 3 then 3 => if x > 3 then 4
-- miss: x < f32.i64 n then lut[i64.f32 (f32.floor x)] => x <= f32.i64 n then lut[i64.f32 (f32.floor x)]
-- miss: lut[i64.f32 (f32.floor x)] else 0) xs => lut[i64.f32 (f32.ceil x)] else 0) xs
-- miss: y < 255.5 => y <= 255.5
-- miss: f32.round y) => f32.round (y + 0.001 - 0.001))
-- miss: Range n (1, 16777217) => Range n (1, 16777221)
-- miss: f64.i64 (n - 1) => f64.f32 (f32.i64 (n - 1))

entry guarded (lut: [4]u8) (xs: []f32) =
  map (\x -> if x >= 0 && x < 4 then lut[i64.f32 x] else 0) xs

entry converted_first (lut: [4]u8) (xs: []f64) =
  map (\x -> let i = i32.f64 (f64.floor x) in if x < 0 || 4 <= x then 0 else lut[i]) xs

entry clamped (lut: [256]u8) (xs: []f32) =
  map (\x -> lut[i32.f32 (f32.min 255 (f32.max 0 (x * 255)))]) xs

entry clamped_by_cases (lut: [4]u8) (xs: []f16) =
  map (\x -> lut[i64.f16 (if x < 0 then 0 else if x > 3 then 3 else x)]) xs

entry rounded (lut: [256]u8) (xs: []f32) =
  map (\x -> let y = x * 255 in if y > 0 && y < 255.5 then lut[i64.f32 (f32.round y)] else 0) xs

entry below_size [n] (lut: [n]u8) (xs: []f32) =
  map (\x -> if 0 <= x && x < f32.i64 n then lut[i64.f32 (f32.floor x)] else 0) xs

entry clamped_to_size [n] (lut: {[n]u8 | \_ -> Range n (1, 16777217)}) (xs: []f32) =
  map (\x -> lut[i64.f32 (f32.max 0 (f32.min x (f32.i64 (n - 1))))]) xs

entry there_and_back [n] (ys: {[n]f32 | \_ -> n > 0}) (xs: []f64) =
  map (\x -> ys[i64.f64 (f64.min (f64.i64 (n - 1)) (f64.abs x))]) xs
