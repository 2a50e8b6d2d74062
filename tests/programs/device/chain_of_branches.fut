-- A chain of branches runs in pieces. A value from between two branches is still there in a later piece,
-- and a check there runs only if it is reached.
-- ==
-- input { [1, 39, 3, 16, 15, 20, 21, 32, 77] } auto output
-- input { [0] } output { [0] }
-- input { [21] } error: index 1 is out of bounds
entry main (xs: []i32) =
  map (\x ->
    if x == 0 then xs[0] * 0 else
    if x == 1 then xs[1] * 1 else
    if x == 2 then xs[2] * 2 else
    if x == 3 then xs[0] * 3 else
    if x == 4 then xs[1] * 4 else
    if x == 5 then xs[2] * 5 else
    if x == 6 then xs[0] * 6 else
    if x == 7 then xs[1] * 7 else
    if x == 8 then xs[2] * 8 else
    if x == 9 then xs[0] * 9 else
    if x == 10 then xs[1] * 10 else
    if x == 11 then xs[2] * 11 else
    if x == 12 then xs[0] * 12 else
    if x == 13 then xs[1] * 13 else
    if x == 14 then xs[2] * 14 else
    if x == 15 then xs[0] * 15 else
    if x == 16 then xs[1] * 16 else
    if x == 17 then xs[2] * 17 else
    if x == 18 then xs[0] * 18 else
    if x == 19 then xs[1] * 19 else
    let y = xs[x % 2] in
    if x == 20 then y else
    if x == 21 then xs[0] * 21 else
    if x == 22 then xs[1] * 22 else
    if x == 23 then xs[2] * 23 else
    if x == 24 then xs[0] * 24 else
    if x == 25 then xs[1] * 25 else
    if x == 26 then xs[2] * 26 else
    if x == 27 then xs[0] * 27 else
    if x == 28 then xs[1] * 28 else
    if x == 29 then xs[2] * 29 else
    if x == 30 then xs[0] * 30 else
    if x == 31 then xs[1] * 31 else
    if x == 32 then xs[2] * 32 else
    if x == 33 then xs[0] * 33 else
    if x == 34 then xs[1] * 34 else
    if x == 35 then xs[2] * 35 else
    if x == 36 then xs[0] * 36 else
    if x == 37 then xs[1] * 37 else
    if x == 38 then xs[2] * 38 else
    if x == 39 then xs[0] * 39 else
    y - 1) xs
