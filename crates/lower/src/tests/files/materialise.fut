-- input: [[1, 2], [3, 4]]

-- A view that is a result becomes a map. One that is only read does not, and nor does a reshape.
entry main (xss: [][]i64) = (transpose xss, i64.sum (reverse xss)[0], flatten xss)
