def main (xs: []u32) = scan (+) 0 xs
