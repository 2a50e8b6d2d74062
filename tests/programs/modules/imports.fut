-- A file that is reached by two routes is one module, and its entries are not the program's.
-- ==
-- input { 5 } output { 7 }

import "lib/counter"
module steps = import "lib/steps"

def main x = counter.value (steps.two (counter.at x))
