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
