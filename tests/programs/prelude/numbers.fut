-- ==
-- entry: limits
-- input { } output { -128i8 127i8 0u64 18446744073709551615u64 -f16.inf 16 1.0009766f16 }
entry limits =
  (i8.lowest, i8.highest, u64.lowest, u64.highest, f16.lowest, f16.num_bits, 1 + f16.epsilon)

-- ==
-- entry: conversions
-- input { 300.7 } output { 44u8 300 true 1f32 }
-- input { f64.nan } output { 0u8 0 true 1f32 }
entry conversions (x: f64) = (u8.f64 x, t64 x, bool.f64 x, f32.bool true)

-- ==
-- entry: widening
-- input { -1i8 } output { -1i64 255u16 65535u32 4294967295u64 255i16 }
entry widening (x: i8) = (i64.i8 x, u16.i8 x, u32.i16 (i16.i8 x), u64.i32 (i32.i8 x), i16.u8 (u8.i8 x))

-- ==
-- entry: bits
-- input { 6i64 } output { 2 61 1 1 -9223372036854775802i64 4i64 2i64 }
entry bits (x: i64) =
  i64.((popc x, clz x, ctz x, get_bit 2 x, set_bit 63 x 1, set_bit 1 x 0, mul_hi x highest))

-- ==
-- entry: float_bits
-- input { 1f32 } output { 1065353216u32 -1f32 1065353217u32 8f32 }
entry float_bits (x: f32) = f32.((to_bits x, set_bit 31 x 1, to_bits (nextafter x 2), ldexp x 3))

-- ==
-- entry: folds
-- input { [2f32, -3, 4] } output { 3f32 -24f32 -3f32 4f32 }
-- input { empty([0]f32) } output { 0f32 1f32 f32.inf -f32.inf }
entry folds (xs: []f32) = f32.((sum xs, product xs, minimum xs, maximum xs))

-- ==
-- entry: reals
-- input { 0.25 } output { [4.0, 2.0, 1.0, 0.25, 1.5, 2.0, 1.0] }
entry reals (x: f64) =
  f64.([recip x, rsqrt x, tanpi x, atan2pi x x, lerp 1 3 x, round (mad x 2 2), log e])
