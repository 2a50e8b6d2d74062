-- A NaN that is converted or rounded has the same bits on every device, whatever its sign and payload.
-- ==
-- input { [0x7fc00002u32, 0xff800001, 0x7f812345] } auto output
entry main (bits: []u32) =
  let singles = map f32.from_bits bits
  let doubles = map (\b -> f64.from_bits (u64.u32 b << 32 | 0x7ff0000000000001)) bits
  let halves = map (\b -> f16.from_bits (u16.u32 (b >> 16) | 0x7c01)) bits
  let of_single x = [f32.floor x, f32.ceil x, f32.trunc x, f32.copysign x (-1), f32.neg x, f32.abs x]
  in ( map (of_single >-> map f32.to_bits) singles
     , map2 (\d h -> map f32.to_bits [f32.f64 d, f32.f16 h]) doubles halves
     , map3 (\s d h -> map f64.to_bits [f64.f32 s, f64.f16 h, f64.ceil d]) singles doubles halves
     , map3 (\s d h -> map f16.to_bits [f16.f32 s, f16.f64 d, f16.floor h]) singles doubles halves
     )
