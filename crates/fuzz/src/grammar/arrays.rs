//! Rules for arrays, and for the body of an entry.

use super::{NONE, Rules};

const GATHER: &str =
    "let [n1] (v1: [n1]i64) = V in if n1 == 0 then [] else (^n1 `map (\\a -> v1[a]); gather v1` J)";

pub const VECTOR: Rules = Rules {
    letter: 'V',
    least: &["xs", "ys"],
    leaves: &[(9, "v"), (3, "xs"), (2, "ys"), (3, "map (+ x) (iota (x % 5))")],
    plain: &[
        (2, "`iota N; replicate N S; [S, S]`"),
        (2, "tabulate N (\\x1 -> ^x1 S)"),
        (8, "map (\\x1 -> ^x1 S) V"),
        (1, "let v1 = V in map2 (\\x1 x2 -> ^x1 ^x2 S) v1 (reverse v1)"),
        (2, "let x1 = S in ^x1 V"),
        (2, "let v1 = V in ^v1 cut (V ++ v1)"),
        (2, "if B then V else V"),
        (2, "cut (joined (\\x1 -> ^x1 V) V)"),
        (1, "`cut (flatten M); row M S`"),
        (2, "map (\\v1 -> ^v1 S) M"),
        // Rearrangements, at each type of element.
        (4, "let w1 = V in ^w1 W"),
        (3, "let w1 = map T.i64 V in map i64.T (^w1 W)"),
        (1, "let w1 = map Q V in map i64.bool (^w1 W)"),
        (1, "let w1 = map (\\a -> f16.i64 (a % 64)) V in map i64.f16 (^w1 W)"),
        (
            1,
            "let w1 = map (\\a -> (T.i64 a, holed a)) V \
             in map (\\(a, b) -> i64.T a + i64.f32 b) (^w1 W)",
        ),
        // Scans.
        (7, "`scan; scan; scan; exscan` O V"),
        (2, "map i64.T (scan K (T.i64 S) (map T.i64 V))"),
        (1, "map i64.bool (scan `(&&); (||)` B (map Q V))"),
        (1, "map i64.f32 (scan `(+); f32.max` `0; 2` (map (\\a -> f32.i64 (a % 16)) V))"),
        (1, "map (.1) (scan restarted (false, 0) (map (\\a -> (Q a, a)) V))"),
        (1, "map (.1) (scan affine (1, 0) (map (\\x1 -> ^x1 (x1, S)) V))"),
        (
            1,
            "map (\\(a, b) -> a - i64.T b) (scan (\\(a, b) (c, d) -> (a + c, K b d)) (S, T.i64 S) \
             (map (\\a -> (a, T.i64 a)) V))",
        ),
        (
            1,
            "let [n1] [n2] (m1: [n1][n2]i64) = M in reduce (map2 `(+); first`) (replicate n2 0) m1",
        ),
        // Filters, scatters and histograms.
        (3, "filter Q V"),
        (1, "let (v1, v2) = partition Q V in `v1; v2; v2 ++ v1`"),
        (1, "let (v1, v2, v3) = partition2 Q Q V in `v2; v3 ++ v1`"),
        (2, "let v1 = map (\\a -> a % 7 - 1) V in scatter (copy V) v1 (map (\\x1 -> ^x1 S) v1)"),
        (3, "let [n1] (v1: [n1]i64) = V in scatter (replicate n1 S) (^n1 P) v1"),
        // Stream compaction, whose count may start anywhere and whose room may be any.
        (
            5,
            "let v1 = V let x1 = `0; S; S; -N` \
             let v2 = scan (+) x1 (map (\\a -> `i64.bool (Q1 a); if Q1 a then 1 else 0`) v1) \
             in scatter `(replicate N 0); (copy V); (replicate (if null v2 then 0 \
             else last v2 - x1) 0)` \
             (map2 (\\a b -> if Q1 a then b - `x1 - 1; x1 - 1; 1; x1` else -1) v1 v2) v1",
        ),
        (2, "let v1 = V in hist C N (map (\\a -> a % 5 - 1) v1) v1"),
        (1, "let v1 = V in reduce_by_index (copy V) C (map (% 4) v1) v1"),
        (1, "let v1 = V in map i64.T (hist K (T.i64 S) N (map (% 3) v1) (map T.i64 v1))"),
        (
            1,
            "let v1 = V in map i64.f32 (hist (+) 0 N (map (% 3) v1) (map (\\a -> f32.i64 (a % \
             16)) v1))",
        ),
        // Gathers.
        (4, GATHER),
        (1, "let v1 = map (% 3) V in ends v1 (tabulate (i64.sum v1) (\\x1 -> ^x1 S))"),
        (1, "let v1 = V in ^v1 map2 (+) (tabulate Z1 (\\x1 -> ^x1 S)) (scan O (iota Z1))"),
        // Loops, updates and aliases.
        (
            2,
            "map (\\x1 -> digest (let v1 = (^x1 V) in loop v2 = v1 for x2 < `N; x1 % 4` do \
             let x3 = digest (iota (x2 % 3)) in if (^x1 ^x2 ^v2 B) then poke v2 (^x3 ^v2 S) \
             else `v2; poke (poke v2 x3) x1; scatter v2 [x3, x1] [x2, x2]; marked v2 x2 x1`)) V",
        ),
        (1, "map (\\x1 -> let v1 = (^x1 V) in digest (marked v1 0 x1) + `0; digest v1`) V"),
        (1, "let v1 = V in loop v2 = v1 for x1 < N do map (\\x2 -> ^x1 ^v2 x2 + S) v2"),
        (1, "loop v1 = V for x1 < N do (^v1 ^x1 cut V)"),
        (
            1,
            "let v1 = copy V in loop v1 for x1 < length v1 do v1 with [x1] = at v1 (x1 - 1) + \
             (^x1 S)",
        ),
        (1, "loop v1 = cut V while length v1 > 1 do filter Q (tail v1)"),
        (1, "let [n1] (v1: [n1]i64) = V in if n1 == 0 then v1 else (^n1 ^v1 copy v1 with [I] = S)"),
        (
            1,
            "let v1 = V let n1 = length v1 / 2 in copy v1 with [:n1] = tabulate n1 (\\x1 -> ^x1 S)",
        ),
        (
            2,
            "let [n1] (v1: [n1]i64) = V let (v2, v3, v4, _) = \
             loop (v2: [n1]i64, v3: [n1]i64, v4: [n1]i64, x1) = (v1, reverse v1, iota n1, N) \
             `for _ < N; while x1 > 0 && at v2 x1 % 5 != 0` do (^x1 `v3; poke v3 (at v2 x1)`, \
             `v2, v4; v4, poke v2 x1; v3, v2; v4, v3`, x1 - 1) in map3 (\\a b c -> a - 2 * b + 5 * c) v2 v3 v4",
        ),
        (1, "shuffle (cut V)"),
        (2, "`turned V; let v1 = V in ^v1 blend v1 V`"),
        (1, "let v1 = V in ^v1 map2 (-) (poke v1 S) v1"),
        (1, "let v1 = V let v2 = if B then v1 else reverse v1 in map2 (-) (turned v2) (poke v1 S)"),
        (
            1,
            "let v1 = V let (v2, v3) = loop (v2, v3) = (v1, v1) for x1 < N do (poke v3 x1, blend \
             v2 v3) \
             in map2 (-) v2 v3",
        ),
        (
            1,
            "let v1 = V in loop v2 = v1 for x1 < N do map2 (+) (turned v2) (if x1 == 1 \
             then v1 else v2)",
        ),
    ],
    fallible: &[
        (2, "let v1 = V in scatter (copy V) v1 `(indices v1); (map (/ 2) (reverse v1))`"),
        (1, "V[`N:N; N:; :N; N::-1`]"),
        (1, "let [n1] (v1: [n1]i64) = V in map2 (+) v1 (V :> [n1]i64)"),
        (
            1,
            "let (v1: {[]i64 | \\a -> `Injective a; Monotonic (<=) a; Range a (0, 12)`}) = V \
             in ^v1 V",
        ),
        (1, "let [n1] (v1: [n1]i64) = V in `scatter (replicate n1 S) (^n1 P) v1; invert (^n1 P)`"),
        // A check that flattening splits from its access, whose result is read in another order.
        (
            2,
            "let v1 = V let (v2, v3) = unzip (map (\\x1 -> let x2 = v1[x1 % 5] in (x2, digest (^x1 V))) \
             [S, S, S]) in map2 (+) (reverse v2) v3",
        ),
        (2, GATHER),
    ],
    endless: &[
        (1, "loop v1 = cut V while length v1 > 2 do `filter Q v1; if B then tail v1 else v1`"),
        (3, GATHER),
    ],
    lawless: &[
        (8, "scan X V"),
        (1, "map i64.T (scan (-) (T.i64 S) (map T.i64 V))"),
        (1, "map i64.f32 (scan (+) 0 (map uneven V))"),
        (1, "map (.1) (scan restarted (B, S) (map (\\a -> (Q a, a)) V))"),
        (2, "let v1 = V in hist `X; first 0` N (map (% 3) v1) v1"),
        (2, "let v1 = V in #[any_winner] scatter (copy V) (map (% 3) v1) (map (\\x1 -> ^x1 S) v1)"),
        // The winner of a scatter is one whole element.
        (
            1,
            "let v1 = V in map (\\(a, b) -> agreed (T.i64 a == b) a) \
             (#[any_winner] scatter (replicate N (0, 0)) (map (% 3) v1) (zip v1 (map T.i64 v1)))",
        ),
        (1, "let [n1] [n2] (m1: [n1][n2]i64) = M in reduce (map2 `(-); (+)`) (replicate n2 S) m1"),
        (2, GATHER),
    ],
};

pub const MATRIX: Rules = Rules {
    letter: 'M',
    least: &["xss"],
    leaves: &[(2, "xss"), (1, "tabulate_2d (x % 4) `k; 2; (k + 1)` (\\a b -> a * x - b)")],
    plain: &[
        (2, "tabulate_2d N N (\\x1 x2 -> ^x1 ^x2 S)"),
        (1, "replicate N V"),
        (
            2,
            "let m1 = M let m2 = `m1; reverse m1; map (map (+ S)) m1` in map (\\v1 -> map (\\v2 -> \
             reduce O (map2 (\\x1 x2 -> `x1 * x2; at v1 0 - x1 * x2; (^x1 ^x2 S)`) v1 v2) + S) m2) m1",
        ),
        (1, "let v1 = V in map (map (\\x1 -> reduce O (map (\\x2 -> x1 * x2 + `1; S`) v1))) M"),
        (1, "let v1 = V in [v1, map (\\x1 -> ^x1 S) v1]"),
        (2, "transpose M"),
        (2, "map (\\v1 -> map (\\x1 -> ^v1 ^x1 S) v1) M"),
        (2, "map (scan O) M"),
        (1, "filter (\\v1 -> ^v1 B) M"),
        (1, "if B then M else M"),
        (4, "let w1 = M in ^w1 W"),
        (
            1,
            "let m1 = M in loop m2 = m1 for x1 < length m1 - 1 do \
             let v1 = m2[x1] in m2 with [x1] = m2[x1 + 1] with [x1 + 1] = v1",
        ),
        (
            1,
            "let m1 = M in loop m2 = m1 for x1 < N do map2 (map2 (\\a b -> a + b * x1)) m2 \
             (rotate 1 m2)",
        ),
        (1, "let [n1] [n2] (m1: [n1][n2]i64) = M in scan (map2 (+)) (replicate n2 0) m1"),
        (1, "let v1 = V in scatter_2d (copy M) (map (\\a -> (a % 4, a / 4)) v1) v1"),
        (
            1,
            "let [n1] [n2] (m1: [n1][n2]i64) = M \
             in hist (map2 (+)) (replicate n2 0) N (map (% 3) (iota n1)) m1",
        ),
    ],
    lawless: &[
        (2, "map (scan X) M"),
        (1, "let [n1] [n2] (m1: [n1][n2]i64) = M in scan (map2 (-)) (replicate n2 S) m1"),
        (1, "let m1 = M in #[any_winner] scatter (copy m1) (map (/ 2) (indices m1)) (reverse m1)"),
    ],
    ..NONE
};

pub const ARRAY: Rules = Rules {
    letter: 'W',
    plain: &[
        (2, "`reverse; rotate S` `w; W`"),
        (
            2,
            "let w1 = `w; W` in w1[`i64.min (length w1) N::2; ::-2; length w1 / 2:; :length w1 / \
             2`]",
        ),
        (1, "cut (`w; W` ++ `w; W`)"),
        (1, "if B then W else `w; W`"),
        (2, "let w1 = `w; W` in if null w1 then w1 else copy w1 with [S % length w1] = last w1"),
        (
            2,
            "let w1 = `w; W` in scatter (copy w1) (map (\\a -> `2 * a - 1; a + 1`) (indices w1)) \
             (reverse w1)",
        ),
        (1, "let w1 = `w; W` let n1 = length w1 in scatter (copy w1) (^n1 P) (w1 |> sized n1)"),
        (2, "let w1 = `w; W` in map (.1) (filter (\\(a, _) -> Q a) (zip (indices w1) w1))"),
        (1, "let w1 = `w; W` in map (.1) (partition (\\(a, _) -> Q a) (zip (indices w1) w1)).1"),
        (1, "let w1 = `w; W` in loop w2 = w1 for x1 < length w1 / 2 do w2 with [x1] = w2[2 * x1]"),
        (1, "loop w1 = `w; W` for x1 < N do (^w1 ^x1 cut W)"),
    ],
    ..NONE
};

pub const RESULT: Rules = Rules {
    letter: 'R',
    plain: &[
        (8, "V"),
        (5, "S"),
        (1, "M"),
        (5, "map (\\x1 -> ^x1 S) xs"),
        (1, "joined (\\x1 -> ^x1 V) xs"),
        (2, "map (\\v1 -> ^v1 S) xss"),
        (2, "let v1 = V in (^v1 S, `v1; V`)"),
        (1, "let w1 = `map T.i64; map Q; map holed` V in ^w1 W"),
    ],
    lawless: &[(2, "agreed A 0"), (1, "map (\\x1 -> ^x1 agreed A x1) xs")],
    ..NONE
};
