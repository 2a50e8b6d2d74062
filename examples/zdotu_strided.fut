-- The dot product of two strided complex vectors, like `zdotu` of BLAS. A negative stride walks its
-- vector from the far end.
--
-- The signature alone makes every access safe: algiz finds that each cursor moves by its stride on
-- each trip, and that `n - 1` strides stay within the declared size.
-- ==
-- tags { proved }
-- input { 2i64 1i64 1i64 [[1f32, 2], [3f32, 4]] [[5f32, 6], [7f32, 8]] } output { -18f32 68f32 }
-- input { 2i64 2i64 -1i64 [[1f32, 2], [9f32, 9], [3f32, 4]] [[7f32, 8], [5f32, 6]] }
-- output { -18f32 68f32 }
-- input { 2i64 2i64 1i64 [[1f32, 2], [3f32, 4]] [[5f32, 6], [7f32, 8]] } error: size

entry main (n: {i64 | \n -> Range n (1, inf)}) (incx: i64) (incy: i64)
    (zx: [1 + (n - 1) * i64.abs incx][2]f32)
    (zy: [1 + (n - 1) * i64.abs incy][2]f32) : (f32, f32) =
  let first inc = if inc < 0 then (1 - n) * inc else 0
  let (re, im, _, _) =
    loop (re, im, ix, iy) = (0, 0, first incx, first incy) for _i < n do
      ( re + zx[ix, 0] * zy[iy, 0] - zx[ix, 1] * zy[iy, 1]
      , im + zx[ix, 1] * zy[iy, 0] + zx[ix, 0] * zy[iy, 1]
      , ix + incx
      , iy + incy
      )
  in (re, im)
