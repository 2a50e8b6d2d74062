-- | Not "Rust" */ <script> [link](x) \
-- ```
-- panic!()
-- ```
--
--     panic!()
entry fn (self: i32) (None: i32) (results: i32) (x': i32) (x: i32) = self + None + results + x' + x

entry load () = 1i32
entry clone = 2i32
entry fn_async = 3i32

entry program (r: {ref: (f16, []bool), Ref: {a: u8}}) = {Ref = r.Ref, ref = r.ref}

type shape = #circle f32 | #square f32

entry circle (radius: f32) : shape = #circle radius

entry size (s: shape) =
  match s
  case #circle r -> r
  case #square _ -> 0

entry row_starts (rows: i64) (top: i64) (starts: {[rows + 1]i64 | \s -> Range s (0, top)}) =
  i64.sum starts

entry both [n] [m] (xss: {[n][m]i64 | \xss -> Range xss (0, n)}) (js: {[]i64 | \js -> Range js (0, m)}) =
  map (\j -> map (\xs -> xss[xs[j], j]) xss) js

-- A contract that speaks of two arrays stays a guard.
entry related [n] (xs: [n]i64) (ys: {[n]i64 | \ys -> For ys (\i -> xs[i] < ys[i])}) = map2 (-) ys xs
