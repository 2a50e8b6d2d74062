-- A maximal matching of a graph: edges that share no vertex, and to which no edge can be added.
--
-- In each round every vertex bids for its lowest-numbered live edge, an edge that both its ends bid
-- for joins the matching, and the edges at matched vertices die. The bids are scattered with no
-- check: two bidding half-edges at one vertex would have the same number, and the numbers are
-- distinct in every round.
-- ==
-- tags { proved }
-- input { 5i64 [[0i64, 1], [1i64, 2], [2i64, 3], [3i64, 4]] } output { [true, false, true, false] }
-- input { 4i64 [[1i64, 2], [0i64, 1], [2i64, 3], [0i64, 3]] } output { [true, false, false, true] }
-- input { 0i64 empty([0][2]i64) } output { empty([0]bool) }
-- input { 2i64 [[0i64, 2]] } error: Range

-- Each vertex that has a half-edge, once, with the lowest number among its half-edges.
def lowest_at_each_vertex [n]
    (vertices: {i64 | \v -> Range v (0, inf)})
    (ends: {[n]i64 | \e -> Range e (0, vertices)})
    (numbers: {[n]i64 | \ns -> Injective ns})
  : {?[k].([k]i64, [k]i64) | \(at, lowest) -> Injective at && Injective lowest} =
  let lowest = hist i64.min i64.highest vertices ends numbers
  in unzip (filter (\(vertex, number) -> lowest[vertex] == number) (zip ends numbers))

-- Plays one round, and gives the edges that stay alive.
def round [n] [all]
    (vertices: {i64 | \v -> Range v (0, inf)})
    (edges: {[n][2]i64 | \e -> Range e (0, vertices)})
    (ids: {[n]i64 | \ids -> Range ids (0, all) && Injective ids})
    (matching: [all]bool)
  : {?[k].([k][2]i64, [k]i64, [all]bool) | \(edges, ids, _) ->
       Range edges (0, vertices) && Range ids (0, all) && Injective ids} =
  let halves = flatten (map (\id -> [2 * id, 2 * id + 1]) ids)
  let (bidders, bids) = lowest_at_each_vertex vertices (flatten edges) halves
  let bid = scatter (replicate vertices (-1)) bidders (map (/ 2) bids)
  let wins = map2 (\edge id -> bid[edge[0]] == id && bid[edge[1]] == id) edges ids
  let matching = scatter matching ids wins
  let taken = flatten (map2 (\won edge -> if won then edge else [-1, -1]) wins edges)
  let is_matched = scatter (replicate vertices false) taken (map (\_ -> true) taken)
  let is_alive (edge: [2]i64, _) = !is_matched[edge[0]] && !is_matched[edge[1]]
  let (edges, ids) = unzip (filter is_alive (zip edges ids))
  in (edges, ids, matching)

-- For each edge, whether it is in the matching. The loop's invariant is inferred.
entry main [n]
    (vertices: {i64 | \v -> Range v (0, inf)})
    (edges: {[n][2]i64 | \e -> Range e (0, vertices)}) : [n]bool =
  let (_, _, matching) =
    loop (edges, ids, matching) = (edges, iota n, replicate n false) while length ids > 0 do
      round vertices edges ids matching
  in matching
