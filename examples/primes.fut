-- The primes below `n`, by the sieve of Eratosthenes. Those below the square root come first, by
-- recursion; then all their multiples are struck out at once.
-- ==
-- tags { proved }
-- input { 30i64 } output { [2i64, 3, 5, 7, 11, 13, 17, 19, 23, 29] }
-- input { 2i64 } output { empty([0]i64) }

-- ==
-- entry: count
-- input { 26i64 } output { 9i64 }
-- input { 100000i64 } output { 9592i64 }

def primes (n: i64) : {[]i64 | \ps -> Range ps (2, inf)} =
  if n <= 2
  then []
  else let root = loop root = 1 while root * root < n do root + 1
       let multiples p = tabulate (i64.max 0 ((n - 1) / p - p + 1)) (\k -> (p + k) * p)
       let (_, _, _, composites) = flatmap' multiples (primes root)
       let is_prime = scatter (tabulate n (>= 2)) composites (map (const false) composites)
       in filter (\i -> is_prime[i]) (iota n)

def main (n: i64) : []i64 = primes n

entry count (n: i64) : i64 = length (primes n)
