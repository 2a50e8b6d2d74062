-- case: a missing file, whose names are not missed
import "lib/missing"
def x = from_there 1

-- case: a cycle
import "a"
-- file: a.fut
import "lib/b"
-- file: lib/b.fut
import "../a"

-- case: an import is not exported, and an error names its file
import "a"
def x = from_b
-- file: a.fut
import "b"
def from_a : bool = from_b
-- file: b.fut
def from_b = 1i32
