-- Half of the random keys are low.
def main (xs: []u32) = partition (< 1 << 31) xs
