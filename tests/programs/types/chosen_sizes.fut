-- An array that a branch chose has a size of its own. Code that needs only that size says nothing
-- of the arrays that it was chosen from.
-- ==
-- entry: in_a_loop in_a_function after_a_loop
-- input { true [1] [10, 20] } output { [4] }
-- input { false [1] [10, 20] } output { [40, 80] }

-- ==
-- entry: under_a_map
-- input { [2i64, 0, 3] } output { [4i64, 20, 20] }

-- ==
-- entry: after_its_scope
-- input { true [1] [10, 20] } output { [1] }
-- input { false [1] [10, 20] } output { [10, 20] }

entry in_a_loop (c: bool) (xs: []i32) (ys: []i32) =
  let v = if c then xs else ys
  in loop w = v for i < 2 do map2 (+) w (if i == 0 then v else w)

entry in_a_function (c: bool) (xs: []i32) (ys: []i32) =
  let v = if c then xs else ys
  let step i w = map2 (+) (if i == 0i32 then v else w) w
  in step 1 (step 0 v)

entry after_a_loop (c: bool) (xs: []i32) (ys: []i32) =
  let v = if c then xs else ys
  in map2 (+) (loop w = v for i < 2 do if i == 0 then v else map (* 3) w) v

entry under_a_map (xs: []i64) =
  let total x =
    let v = if x == 2 then iota x else xs
    in i64.sum (loop w = v for i < 2 do map2 (+) w (if i == 0 then v else w))
  in map total xs

entry after_its_scope (c: bool) (xs: []i32) (ys: []i32) =
  loop w = xs for i < 1 do let v = if c then xs else ys in if i == 0 then v else w
