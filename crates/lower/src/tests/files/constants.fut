-- input: 2
-- input: 9

def sums = scan (+) 0i64 (iota 4)
def mean = f32.i64 sums[3] / 4
def free = map (* 2) (iota 4)

entry reads (i: i64) = sums[i]
entry shares_it_and_keeps_a_scalar_on_the_device (i: i64) = f32.i64 sums[i] - mean
entry repeats_what_is_free (i: i64) = free[i]
entry has_no_constant (i: i64) = (scan (+) 0i64 (iota 4))[i]
