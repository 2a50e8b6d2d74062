-- The number of edges from a source to each vertex, or -1 where there is no path. The edges that
-- leave vertex `v` go to `targets[starts[v]:starts[v + 1]]`. Each round follows only the edges of
-- the frontier, however they are spread over its vertices.
-- ==
-- tags { proved }
-- input { 6i64 [0i64, 2, 3, 5, 6, 6, 7] [1i64, 2, 3, 3, 0, 4, 0] 0i64 } output { [0, 1, 1, 2, 3, -1] }
-- input { 1i64 [0i64, 0] empty([0]i64) 0i64 } output { [0] }

def main [m]
         (n: i64)
         (starts: {[n + 1]i64 | \s -> Range s (0, m + 1) && Monotonic (<=) s})
         (targets: {[m]i64 | \t -> Range t (0, n)})
         (source: {i64 | \s -> Range s (0, n)}) : [n]i32 =
  let unreached = replicate n (-1)
  let (distances, _, _, _) =
    loop (distances, claims, frontier, distance) =
           (unreached with [source] = 0, replicate n 0i64, [source], 1)
    while length frontier > 0 do
      let (_, _, _, neighbours) = flatmap' (\v -> targets[starts[v]:starts[v + 1]]) frontier
      let found = filter (\v -> distances[v] < 0) neighbours
      -- A vertex that was found along several edges joins the frontier for the last of them.
      let claims = reduce_by_index claims i64.max 0 found (indices found)
      let next = zip found (indices found) |> filter (\(v, edge) -> claims[v] == edge) |> map (.0)
      in (scatter distances next (map (const distance) next), claims, next, distance + 1)
  in distances
