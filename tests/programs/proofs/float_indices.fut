-- Floats that become indices. Each bound holds for NaN, for infinities, and however a device rounds.
-- ==
-- tags { proved }
-- entry: guarded
-- input { [10u8, 20, 30, 40] [0.5f32, 3.9, 4, -1, f32.nan] } output { [10u8, 40, 0, 0, 0] }

-- ==
-- entry: below_size
-- input { [10u8, 20, 30] [0.5f32, 2.99, 3, -0.5, f32.inf] } output { [10u8, 30, 0, 0, 0] }

-- ==
-- entry: between_samples
-- input { [0f32, 10, 30] [0.5f32, 1.5, 2, f32.nan] } output { [5f32, 20, 0, 0] }

-- miss: x >= 0 && x < 4 then => x >= 0 && x <= 4 then
-- miss: x >= 0 && x < 4 then => x >= -1 && x < 4 then
-- miss: if x < 0 || 4 <= x => if x < -0.5 || 4 <= x
-- miss: f32.min 255 (f32.max 0 => f32.min 256 (f32.max 0
-- miss: f32.min 255 (f32.max 0 => f32.max 255 (f32.max 0
-- miss: if x > 3 then 3 => if x > 3 then 4
-- miss: x < 1 then lut[i32.f32 (x * 256)] => x <= 1 then lut[i32.f32 (x * 256)]
-- miss: x * 255 + 0.5 => x * 255 + 1
-- miss: (x + 1) * 127.5 => (x + 1) * 128
-- miss: f32.round (x * 255) => f32.round (x * 255.6)
-- miss: x / 4.1 => x / 4
-- miss: x < f32.i64 n then lut[i64.f32 (f32.floor x)] => x <= f32.i64 n then lut[i64.f32 (f32.floor x)]
-- miss: lut[i64.f32 (f32.floor x)] else 0) xs => lut[i64.f32 (f32.ceil x)] else 0) xs
-- miss: Range n (1, 16777217) => Range n (1, 16777221)
-- miss: n <= 1000000 => n <= 100000000
-- miss: f64.i64 (n - 1) => f64.f32 (f32.i64 (n - 1))
-- miss: * 255.5 => * 256
-- miss: Range us (0, 1) => Range us (0, 1.01)

entry guarded (lut: [4]u8) (xs: []f32) =
  map (\x -> if x >= 0 && x < 4 then lut[i64.f32 x] else 0) xs

entry converted_first (lut: [4]u8) (xs: []f64) =
  map (\x -> let i = i32.f64 (f64.floor x) in if x < 0 || 4 <= x then 0 else lut[i]) xs

entry clamped (lut: [256]u8) (xs: []f32) =
  map (\x -> lut[i32.f32 (f32.min 255 (f32.max 0 (x * 255)))]) xs

entry clamped_by_cases (lut: [4]u8) (xs: []f16) =
  map (\x -> lut[i64.f16 (if x < 0 then 0 else if x > 3 then 3 else x)]) xs

entry scaled (lut: [256]u8) (xs: []f32) =
  map (\x -> if 0 <= x && x < 1 then lut[i32.f32 (x * 256)] else 0) xs

entry nearest (lut: [256]u8) (xs: []f32) =
  map (\x -> let x = f32.max 0 (f32.min 1 x) in lut[i32.f32 (x * 255 + 0.5)]) xs

entry signed (lut: [256]u8) (xs: []f32) =
  map (\x -> if f32.abs x <= 1 then lut[i64.f32 ((x + 1) * 127.5)] else 0) xs

entry rounded (lut: [256]u8) (xs: []f32) =
  map (\x -> if x > 0 && x <= 1 then lut[i64.f32 (f32.round (x * 255))] else 0) xs

entry divided (cells: [25]i32) (xs: []f32) =
  map (\x -> if x >= 0 && x <= 100 then cells[i64.f32 (f32.floor (x / 4.1))] else 0) xs

entry below_size [n] (lut: [n]u8) (xs: []f32) =
  map (\x -> if 0 <= x && x < f32.i64 n then lut[i64.f32 (f32.floor x)] else 0) xs

entry clamped_to_size [n] (lut: {[n]u8 | \_ -> Range n (1, 16777217)}) (xs: []f32) =
  map (\x -> lut[i64.f32 (f32.max 0 (f32.min x (f32.i64 (n - 1))))]) xs

entry between_samples [n] (ys: {[n]f32 | \_ -> n <= 1000000}) (xs: []f32) =
  map (\x -> if x >= 0 && x < f32.i64 n - 1
             then let i = i64.f32 x
                  let t = x - f32.i64 i
                  in ys[i] * (1 - t) + ys[i + 1] * t
             else 0)
      xs

entry there_and_back [n] (ys: {[n]f32 | \_ -> n > 0}) (xs: []f64) =
  map (\x -> ys[i64.f64 (f64.min (f64.i64 (n - 1)) (f64.abs x))]) xs

entry fraction (lut: [256]u8) (xs: []f32) =
  map (\x -> if f32.abs x < 100 then lut[i64.f32 ((x - f32.floor x) * 255.5)] else 0) xs

entry sampled [n] (ys: {[n]f32 | \_ -> Range n (1, 65536)}) (us: {[]f32 | \us -> Range us (0, 1)}) =
  map (\u -> ys[i64.f32 (u * f32.i64 (n - 1))]) us
