-- One row is longer than a thread may loop on some drivers, and spans many tiles of a scan.
-- ==
-- input { [2i64, 300000, 0, 5] } output { [1i64, 44999850000, 0, 10] }

def main (lengths: []i64) = map (\n -> i64.sum (iota n)) lengths
