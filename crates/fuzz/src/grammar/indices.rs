//! Rules for indices, each in range for a reason that the verifier may follow to a proof.
//!
//! The fallible rules are near misses, which it must not follow. The reasons speak of any scalar or
//! vector, so they often rest on a value that a lawless rule gave.

use super::{NONE, Rules};
use crate::input::Precondition;

/// The body of an entry whose checks rest on its precondition.
pub fn relying_on(precondition: Precondition) -> &'static str {
    match precondition {
        Precondition::Indices => {
            "let v1 = `map (\\x1 -> ^x1 xs[x1] + S) ys; \
             scatter (copy xs) ys (map (\\a -> xs[a] * 2) ys); \
             gather xs (scan i64.max 0 ys)` in ^v1 R"
        }
        Precondition::Offsets => {
            "let v1 = tabulate (i64.max 0 (length ys - 1)) (\\x1 -> \
             `reduce O xs[ys[x1]:ys[x1 + 1]]; \
             digest (tabulate (ys[x1 + 1] - ys[x1]) (\\x2 -> ^x2 xs[ys[x1] + x2] + S))`) in ^v1 R"
        }
        Precondition::Permutation => {
            "let v1 = `scatter (map (+ k) ys) ys (map (\\x1 -> ^x1 S) ys); invert ys; \
             map (\\a -> ys[a]) ys` in ^v1 R"
        }
    }
}

/// A hole is filled once and named, since two copies of a lawless expression may differ.
pub const TAUTOLOGY: Rules = Rules {
    letter: 'A',
    least: &["true"],
    plain: &[
        // One element, read by itself and with all the others.
        (4, "let v1 = V in null v1 || `last v1; total v1` == foldl (\\_ a -> a) 0 v1"),
        (
            4,
            "let v1 = V let x1 = S in null v1 || !(all (>= x1) v1) \
             || v1[`length v1 - 1; length v1 - 1; 0; S % length v1`] >= x1",
        ),
        (3, "let v1 = V let x1 = `total v1; at v1 S` in null v1 || any (== x1) v1"),
        // All elements, read in two orders.
        (
            2,
            "let v1 = V in i64.sum v1 == `foldl (+) 0 v1; i64.sum (reverse v1); total (scan (+) 0 \
             v1)`",
        ),
        (1, "let v1 = V let x1 = i64.maximum v1 in all (<= x1) v1"),
        (1, "let v1 = map Q V |> map i64.bool in length (filter (== 1) v1) == i64.sum v1"),
        (1, "let v1 = V let (v2, v3) = partition Q v1 in i64.sum v2 + i64.sum v3 == i64.sum v1"),
        // One scalar, read by the host and by threads.
        (2, "let x1 = S let v1 = V in i64.sum (map (+ x1) v1) == i64.sum v1 + x1 * length v1"),
    ],
    ..NONE
};

pub const INDEX: Rules = Rules {
    letter: 'I',
    least: &["0i64"],
    plain: &[
        (2, "S % n"),
        (1, "i64.min (n - 1) (i64.max 0 S)"),
        (3, "let x1 = S in if `below n x1; u64.i64 x1 < u64.i64 n` then x1 else 0"),
        (1, "n - 1 - I"),
        (1, "(I + I) / 2"),
        (1, "let (x1: {i64 | \\a -> Range a (0, n)}) = I in x1"),
        (1, "loop x1 = I for x2 < N do (^x1 ^x2 if B && x1 + 1 < n then x1 + 1 else x1 / 2)"),
        (1, "loop x1 = S % 64 while x1 >= n do x1 / 2"),
        (3, "if A then I else S + 1000"),
        (
            3,
            "let v1 = V in if !(null v1) && all (below n) v1 \
             then v1[`length v1 - 1; length v1 - 1; 0; S % length v1`] else 0",
        ),
        (2, "let v1 = J in if null v1 then 0 else v1[`length v1 - 1; S % length v1`]"),
        (1, "reduce `i64.max; i64.min` I J"),
        (1, "let v1 = V in if length v1 < n then length (filter Q v1) else 0"),
        (
            1,
            "let v1 = V in if length v1 < n then total (scan (+) 0 (map (Q >-> i64.bool) v1)) \
             else 0",
        ),
        // Floats, tables, counts of bits and triangles.
        (
            2,
            "let a = f32.i64 (S % 99) / 8 - 2 in `if a >= 0 && a < f32.i64 n then i64.f32 a else 0; \
             if n > 999 then 0 else i64.f32 (f32.max 0 (f32.min a (f32.i64 (n - 1)))); \
             if n > 3 && f32.abs a <= 1 then i64.f32 ((a + 1) * 1.5 + 0.5) else 0`",
        ),
        (1, "let x1 = S & 3 in if n > 2 && x1 != 1 then ([2, 9, 0, 1])[x1] else 0"),
        (
            1,
            "let x1 = S in if x1 > 0 && x1 <= n then i64.i32 (`63 - i64.clz x1; i64.ctz x1`) else 0",
        ),
        (
            1,
            "let x1 = S % 4 let x2 = S % 4 in if x2 <= x1 && n > 9 then x1 * (x1 + 1) / 2 + x2 else 0",
        ),
    ],
    fallible: &[
        (
            2,
            "let a = f32.i64 (S % 99) / 8 - 2 in `if a >= 0 && a <= f32.i64 n then i64.f32 a else 0; \
             if a > -1 && a < f32.i64 n then i64.f32 (f32.floor a) else 0; \
             if a >= 0 && a < f32.i64 n then i64.f32 (f32.round a) else 0`",
        ),
        (1, "let x1 = S & 3 in if n > 2 && x1 != 2 then ([2, 9, 0, 1])[x1] else 0"),
        (
            1,
            "let x1 = S in if x1 >= 0 && x1 <= n then i64.i32 (`63 - i64.clz x1; i64.popc x1`) else 0",
        ),
        (
            3,
            "let x1 = S in if `0 <= x1 && x1 <= n; x1 < n; x1 >= 0; x1 >= 0 && x1 + 1 <= n` \
             then x1 else 0",
        ),
        (
            2,
            "`S % (n + 1); S %% n; I + 1; I - 1; i64.abs S % n + i64.bool B; i64.T (T.i64 S) %% n`",
        ),
        (1, "let x1 = S in assert (`below n x1; Assume (Range x1 (0, n))`) x1"),
        (1, "let (x1: {i64 | \\a -> Range a (0, n)}) = S in x1"),
        (1, "let v1 = V in if !(null v1) && `any (below n); all (< n)` v1 then last v1 else 0"),
        (1, "reduce (+) I J"),
    ],
    endless: &[
        (3, "let x1 = S let _ = loop a = 0i32 while !(below n x1) do a + 1 in x1"),
        (2, "let x1 = S let _ = `await; climb` (below n x1) in x1"),
        (1, "let x1 = S let _ = loop x2 = x1 while !(below n x2) || x2 != x1 do x2 / 2 in x1"),
        (2, "`loop x1 = S while !(below n x1) do x1 / 2; halved n S`"),
        (
            1,
            "let v1 = V let _ = `loop a = 0i32 while !(all (below n) v1) do a + 1; \
             map (\\x1 -> loop a = 0i32 while !(below n x1) do a + 1) v1` in total v1",
        ),
    ],
    lawless: &[
        (2, "`reduce; reduce_comm` (\\x1 x2 -> ^x1 ^x2 if B then x1 else x2) I J"),
        (2, "if below n S1 then S1 else 0"),
        (3, "if A then I else S + 1000"),
    ],
    ..NONE
};

pub const PERMUTATION: Rules = Rules {
    letter: 'P',
    least: &[],
    plain: &[
        (2, "`iota n; reverse (iota n); rotate S (iota n)`"),
        (1, "`reverse; invert` P"),
        (1, "let (v1, v2) = partition Q (iota n) in (v1 ++ v2) :> [n]i64"),
        // Where a partition puts each element, with the predicate computed twice.
        (
            3,
            "let v1 = tabulate n (\\x1 -> ^x1 S) \
             let v2 = scan (+) 0 (map (\\a -> i64.bool (Q1 a)) v1) \
             in tabulate n (\\a -> if Q1 v1[a] then v2[a] - 1 else total v2 + a - v2[a])",
        ),
        // Where a counting sort puts each element.
        (
            2,
            "let v1 = tabulate n (\\x1 -> ^x1 S & 3) let v2 = hist (+) 0 4 v1 (replicate n 1) \
             let v3 = map2 (-) (scan (+) 0i64 v2) v2 \
             in `(loop (a, b) = (v3, replicate n 0i64) for c < n do \
             let d = a[v1[c]] in (a with [v1[c]] = d + 1, b with [c] = d)).1; \
             map2 (\\a b -> v3[a] + b[a] - 1) v1 \
             (scan (map2 (+)) (replicate 4 0) (map (\\a -> tabulate 4 (\\b -> i64.bool (a == b))) v1))`",
        ),
    ],
    fallible: &[
        (
            1,
            "let v1 = tabulate n (\\x1 -> ^x1 S & 3) let v2 = hist (+) 0 4 v1 (replicate n 1) \
             let v3 = `scan (+) 0i64 v2; map2 (-) (scan (+) 0i64 v2) v2` \
             in (loop (a, b) = (v3, replicate n 0i64) for c < n do \
             let d = a[v1[c]] in (a with [v1[c]] = d + `0; 1; 2`, b with [c] = d)).1",
        ),
        (1, "map (`/ 2; + 1; * 2`) P"),
        (
            1,
            "let v1 = tabulate n (\\x1 -> ^x1 S) \
             let v2 = scan (+) `0; 1` (map (Q1 >-> i64.bool) v1) \
             in tabulate n (\\a -> if `Q1; Q` v1[a] then v2[a] `- 1; ` else total v2 + a - v2[a])",
        ),
    ],
    ..NONE
};

pub const INDICES: Rules = Rules {
    letter: 'J',
    least: &["[0i64]"],
    plain: &[
        (4, "map (\\x1 -> ^x1 I) V"),
        (2, "filter (below n) V"),
        (2, "let v1 = V in if all (below n) v1 then v1 else map (% n) v1"),
        (1, "P"),
        (1, "scan `i64.max; i64.min` I J"),
        (1, "`reverse J; J ++ J; filter Q J`"),
        (1, "let (v1: {[]i64 | \\a -> Range a (0, n)}) = J in v1"),
        (1, "let v1 = J in hist i64.max 0 N (map (% 3) v1) v1"),
        (1, "exscan (+) 0 (tabulate n (Q >-> i64.bool))"),
    ],
    fallible: &[
        (1, "let (v1: {[]i64 | \\a -> Range a (0, n `; + 1`)}) = V in v1"),
        (1, "filter (`< n; >= 0; below (n + 1)`) V"),
        (1, "scan (+) `0; 1; (-1)` (tabulate n (Q >-> i64.bool))"),
    ],
    lawless: &[
        (3, "scan (\\x1 x2 -> ^x1 ^x2 if B then x1 else x2) I J"),
        (1, "let v1 = J in hist (\\x1 x2 -> ^x1 ^x2 if B then x1 else x2) I N (map (% 3) v1) v1"),
        // One part of a tuple is a count, whatever becomes of the other.
        (
            1,
            "let v1 = exscan (\\(a, b) (c, d) -> (a + c, b - d)) (0, S) \
             (tabulate n (\\a -> (i64.bool (Q a), a))) in map (\\(a, b) -> `a; if b > 0 \
             then a else 0`) v1",
        ),
        (1, "let v1 = J in #[any_winner] scatter (copy J) (map (% 3) v1) v1"),
    ],
    ..NONE
};
