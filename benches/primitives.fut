-- The prelude's own operations, on keys of which half are low.

def is_low (x: u32) = x < 1 << 31

entry scanned (xs: []u32) = scan (+) 0 xs
entry filtered (xs: []u32) = filter is_low xs
entry partitioned (xs: []u32) = partition is_low xs
