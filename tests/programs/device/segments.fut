-- Segmented folds, with sizes that choose each of their two versions.
-- ==
-- entry: sums ordered scans scan_then_map deep
-- input { empty([0][50]u32) } auto output
-- input { empty([3][0]u32) } auto output
-- random input { [700][5]u32 } auto output
-- random input { [3][4099]u32 } auto output

def compose (a: u32, b: u32) (c: u32, d: u32) = (a * c, b * c + d)

entry sums [n] (xss: [n][]u32) =
  map2 (\i xs -> u32.sum (map (* u32.i64 i) xs) + u32.i64 i) (iota n) xss

entry ordered (xss: [][]u32) =
  map (\xs -> (reduce compose (1, 0) (map (\x -> (x | 1, x)) xs)).1) xss

entry scans (xss: [][]u32) = map (scan (+) 0) xss

entry scan_then_map (xss: [][]u32) =
  map (\xs -> let cubes = map (** 3) xs in map2 (^) cubes (scan u32.max 0 cubes)) xss

entry deep (xss: [][]u32) = map (\k -> map (\xs -> u32.sum (map (>> k) xs)) xss) [0, 5]

-- Reductions down columns, with an operator that does not commute. The
-- widths are below, at and past the number that one thread of a processor takes abreast.
-- ==
-- entry: columns
-- random input { [5][3][63]u32 } auto output
-- random input { [5][3][64]u32 } auto output
-- random input { [4][33][7]u32 } auto output
-- random input { [2][40][131]u32 } auto output
-- random input { [1][0][300]u32 } auto output
entry columns [l] [m] [n] (xsss: [l][m][n]u32) =
  let compose (a, b) (c, d) = (a * c, b * c + d)
  in map (\xss -> tabulate n (\j ->
       let (a, b) = reduce compose (1, 0) (tabulate m (\k -> (xss[k, j] | 1, u32.i64 (j + k))))
       in a + b)) xsss

-- Each column has an operator and a neutral element of its own, and the sums wrap.
-- ==
-- entry: own_operators
-- random input { [0][257]i8 } auto output
-- random input { [7][257]i8 } auto output
entry own_operators [m] [n] (xss: [m][n]i8) =
  tabulate n (\j -> let c = i8.i64 j in c + reduce (\x y -> x + y - c) c (tabulate m (\k -> xss[k, j])))
