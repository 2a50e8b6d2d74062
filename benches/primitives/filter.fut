-- Half of the random keys are low.
def main (xs: []u32) = filter (< 1 << 31) xs
