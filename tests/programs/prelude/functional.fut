-- ==
-- entry: combining
-- input { 3 } output { 8 7 -2 3 }
entry combining (x: i32) =
  (x |> ((+ 1) >-> (* 2)), ((+ 1) <-< (* 2)) <| x, flip (curry (uncurry (-))) x 1, const (id x) ())

-- ==
-- entry: iterating
-- input { 3 } output { 24 12 12 }
entry iterating (x: i32) =
  (iterate 3 (* 2) x, iterate_while (< 10) (* 2) x, iterate_until (> 10) (* 2) x)
