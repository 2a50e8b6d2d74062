-- Rows cannot differ in size.
-- ==
-- error: argument 1 of `map` has the wrong size

def main (ns: []i64) = map iota ns
