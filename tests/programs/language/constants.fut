def squares = map (\i -> i * i) (iota 5)
def evens = filter (\x -> x % 2 == 0) squares
def lookup = \(i: i64) -> evens[i]
def nothing 't : [0]t = []

def positive (i: {i64 | \i -> i >= 0}) = squares[i] + lookup 1

-- ==
-- entry: in_a_map
-- input { [2i64, 0] } output { [16i64, 0] [8i64, 4] }
entry in_a_map (is: []i64) = (map lookup is, map positive is)

-- ==
-- entry: in_a_second_entry
-- input { 3i64 } output { 13i64 empty([0]bool) }
entry in_a_second_entry (i: i64) = (positive i, nothing : []bool)
