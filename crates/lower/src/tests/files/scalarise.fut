-- input: [[1, 2], [3, 4]]

-- An update of a row becomes a scatter of its elements, and a view that is a result becomes a map.
entry main (xss: *[][]i64) = transpose (xss with [0] = copy xss[1])
