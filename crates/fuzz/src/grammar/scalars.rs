//! Rules for scalars, sizes and conditions.
//!
//! Outside the lawless rules, floats hold small integers or NaN, so no grouping of a sum rounds.

use super::{NONE, Rules, shared};

const READ: &str = "let [n1] (v1: [n1]i64) = V in if n1 == 0 then 0 else (^n1 v1[I])";

const SELF_CHECK: &str = "agreed A S";

/// Two copies of a size, of which the second may be evaluated anywhere.
const SIZE_TWICE: &str = "let v1 = V \
     let v2 = (^v1 `iota Z1; scan (+) 0 (iota Z1); poke (iota Z1) k`) \
     let f1 = (\\x1 -> `digest; total; (\\a -> at a x1)` (map2 (+) (replicate Z1 x1) v2)) in ^f1 U";

pub const SCALAR: Rules = Rules {
    letter: 'S',
    least: &["0i64", "1i64", "k"],
    leaves: &[(10, "x"), (3, "k"), (3, "`0; 1; 2; 3; -1; -7; 100`i64"), (2, "at v x")],
    plain: &[
        (5, "S `+; +; -; *` S"),
        (2, "S `/; %; //; %%` `2; 3; 8; (-3)`"),
        (1, "i64.`min; max` S S"),
        (1, "`S & S; S | S; S ^ S; S << N; S >> N; i64.abs S`"),
        (1, "S `+; *` `i64.highest; i64.lowest; 4294967296; 2147483647`"),
        (2, "i64.T (K (T.i64 S) (T.i64 S))"),
        (3, "if B then S else S"),
        (2, "let x1 = S in ^x1 S + x1"),
        (2, "let v1 = V in ^v1 S + at v1 S"),
        (1, "let m1 = M in S + digest (flatten m1)"),
        (1, "let f1 = (\\x1 -> ^x1 S) in ^f1 U + `U; f1 S`"),
        (2, "length V"),
        (2, "total V"),
        (2, "at V S"),
        (3, "digest V"),
        (1, "search V S"),
        // Reductions.
        (5, "reduce O V"),
        (2, "reduce_comm C V"),
        (3, "i64.sum (map (\\x1 -> ^x1 S) V)"),
        (1, "i64.sum (tabulate 70 (\\x1 -> ^x1 S))"),
        (2, "i64.T (reduce K (T.i64 S) (map T.i64 V))"),
        (1, "(reduce affine (1, 0) (map (\\x1 -> ^x1 (x1, S)) V)).1"),
        (
            2,
            "let (x1, x2) = reduce (\\(a, b) (c, d) -> (K a c, K b d)) (T.i64 S, T.i64 S) \
             (map (\\x3 -> ^x3 (T.i64 x3, T.i64 S)) V) in i64.T x1 * 3 + i64.T x2",
        ),
        (
            2,
            "i64.f32 (reduce `(+); (+); f32.min; f32.max` `0; 0; 3` \
             (map (\\x1 -> ^x1 f32.i64 (S % 16)) V))",
        ),
        (1, "i64.f64 (f64.sum (map (\\a -> f64.i64 (a % 64) / 4) V) * 4)"),
        // Loops and recursion.
        (3, "loop x1 = S for x2 < N do (^x1 ^x2 x1 + S)"),
        (1, "loop x1 = S for x2 in V do (^x1 ^x2 x1 * 2 + S)"),
        (2, "(loop (x1, x2) = (S, N) while x2 > 0 do (^x1 ^x2 x1 * 2 + S, x2 - 1 - x1 % 2)).0"),
        (1, "i64.f32 (loop a = 0 for x1 < N do (^x1 f32.i64 (S % 16) - a))"),
        (1, "`tree V (N % 4); gcd S S`"),
        (1, "digest (shrunk V S)"),
        // Work that is the same in every iteration, and arrays that an iteration only chooses.
        (2, "digest (map (\\x1 -> `x1; at v x1; 0` + S) V)"),
        (1, "loop x1 = S `for _ < N; while x1 % 4 != 0 && x1 % 8 != 7` do x1 - x1 % 4 + 4 * S"),
        (
            2,
            "let v1 = V let v2 = scan O v1 let f1 = (\\x1 -> ^x1 `at; (\\a _ -> digest a)` \
             (if B then v1 else `v2; reverse v2; if B then v2 else rotate x1 v1`) x1) in ^f1 U",
        ),
        (1, "sorted_out S"),
        // Top-level definitions.
        (3, shared::ON_SCALARS),
        (3, shared::ON_ARRAYS),
        (1, shared::IN_PLAN),
        (2, shared::CONSTANTS),
        // What rests on proofs, or on a name having one value.
        (9, READ),
        (4, SELF_CHECK),
        (1, SIZE_TWICE),
    ],
    fallible: &[
        (2, "assert (S % 7 != 3) S"),
        (1, "S `/; %; //; %%` S"),
        (2, "V[S `% 4; % 16 / 15; `]"),
        (1, "M[S % 3, S % 3]"),
        (1, "`head; last` V"),
        (1, "let (x1: {i64 | \\a -> a `>=; !=; <` S}) = S in ^x1 S + x1"),
        // Invariant work that is safe only after a check that is not invariant.
        (
            1,
            "let v1 = V let f1 = (\\x1 -> v1[x1 % 3] + digest (scan O (map (+ v1[0]) V))) in ^f1 U",
        ),
        (3, READ),
    ],
    endless: &[
        (1, "loop x1 = S while x1 % 4 != 0 do (^x1 x1 + `2; S`)"),
        (1, "let _ = `loop a = 0i32 while B do a + 1; await B; climb B` in S"),
        (4, READ),
    ],
    lawless: &[
        (3, "reduce X V"),
        (1, "reduce_comm `X; first 0` V"),
        (1, "i64.T (reduce (-) (T.i64 S) (map T.i64 V))"),
        (
            1,
            "(reduce (\\(a, b) (c, d) -> (a + c, `b - d; a + d`)) (S, S) (map (\\a -> (a, 1)) \
             V)).1",
        ),
        (2, "i64.f32 (f32.sum (map uneven V))"),
        (3, SELF_CHECK),
        (3, READ),
        (4, SIZE_TWICE),
    ],
};

pub const SIZE: Rules = Rules {
    letter: 'N',
    least: &["1i64", "2i64", "k"],
    plain: &[(2, "`0; 1; 2; 3; 4`i64"), (2, "k"), (5, "S % `3; 5; 7`")],
    fallible: &[(1, "S % 7 - 1")],
    ..NONE
};

pub const SIZE_TERM: Rules = Rules {
    letter: 'Z',
    least: &["k"],
    plain: &[(2, "`i64.sum; digest; total` v % 7"), (1, "length v / 2"), (1, "x % 5")],
    lawless: &[
        (3, "`float_size; fold_size; winner_size` v"),
        (1, "i64.f32 (f32.sum (map uneven v)) % 7"),
        (1, "`reduce; reduce_comm` `(-); mix` 0 v % 7"),
        (1, "`total; digest` (scan `(-); mix` 0 v) % 7"),
        (1, "i64.f32 (f32.i64 (at v x % 16) * 0.1 + 0.7) % 7"),
    ],
    ..NONE
};

pub const CONDITION: Rules = Rules {
    letter: 'B',
    least: &["true", "false"],
    plain: &[
        (5, "S `<; <=; ==; !=; >; >=` S"),
        (5, "S % `2; 3` == 0"),
        (2, "k > 2"),
        (1, "holed S `<; >=; ==; !=` holed S"),
        (2, "B `&&; ||; !=` B"),
        (2, "`all; any` Q V"),
        (1, "reduce `(&&); (||)` B (map Q V)"),
    ],
    lawless: &[(1, "f32.sum (map uneven V) > f32.i64 S"), (2, "Q S")],
    ..NONE
};

pub const CALL: Rules = Rules {
    letter: 'U',
    least: &["0i64"],
    plain: &[
        (2, "f S"),
        (2, "digest (map (\\x1 -> ^x1 `f x1; U`) V)"),
        (2, "loop x1 = S for x2 < N do (^x1 ^x2 x1 + `f x2; U`)"),
        (3, "digest (map (\\x1 -> loop x2 = 0 for x3 < x1 % 3 do x2 + f (x1 + x3)) V)"),
        (1, "digest (map (\\x1 -> ^x1 if B then f x1 else S) V)"),
        (1, "(if B then U else S) + `U; S`"),
    ],
    ..NONE
};
