//! Rules for the functions that parallel operations take.
//!
//! A known operator is lawful with any start. Any other is lawful only if it is associative and its
//! start is neutral.

use super::{NONE, Rules};

pub const PREDICATE: Rules = Rules {
    letter: 'Q',
    least: &["\\a -> a > 0"],
    plain: &[
        (4, "\\a -> a `>; <; >=; !=` `0; 2; 5; k`"),
        (3, "\\a -> a % `2; 3` `==; !=` 0"),
        (3, "\\x1 -> ^x1 B"),
        (1, "\\a -> holed a `<; >=` 2"),
    ],
    // A device may fuse the product and the sum in one place and not in another.
    lawless: &[
        (2, "\\a -> f32.i64 (a % 16) * 0.1 - `0.3; 0.5; 0.7; 0.9` `>; >=; ==` 0"),
        (1, "\\a -> reduce `(-); mix` 0 (map (+ a) v) % 2 == 0"),
    ],
    ..NONE
};

pub const COMMUTATIVE: Rules = Rules {
    letter: 'C',
    least: &["(+) 0"],
    plain: &[
        (5, "(+) 0"),
        (2, "`i64.max i64.lowest; i64.min i64.highest; (*) 1; (&) (-1); (|) 0; (^) 0`"),
        (4, "`(+); (+); (\\a b -> b + a); (*); i64.min; i64.max; (&); (|); (^)` S"),
        (2, "(\\a b -> a + b - x) x"),
        (1, "(\\a b -> a + b + a * b) 0"),
        (1, "(\\a b -> a + length (filter (>= 0) (iota (b % 3))) - b % 3 + b) 0"),
    ],
    ..NONE
};

pub const OPERATOR: Rules = Rules {
    letter: 'O',
    least: &["(+) 0"],
    plain: &[(6, "C"), (1, "first 0"), (1, "(\\a b -> first b a) 0")],
    ..NONE
};

pub const LAWLESS: Rules = Rules {
    letter: 'X',
    least: &[],
    lawless: &[
        // Not associative.
        (5, "`(-); (-); mix; (\\a b -> b - a); (\\a b -> (a + b) / 2)` `0; 0; S`"),
        (2, "(\\x1 x2 -> ^x1 ^x2 S `+; -` `x1; x2`) S"),
        // Associative, with a start that is not neutral.
        (2, "`first; (\\a b -> a + b + 1); (\\a b -> a + b + a * b)` S"),
        // Gives one of its operands.
        (2, "(\\x1 x2 -> ^x1 ^x2 if B then x1 else x2) S"),
        // Fails a check for some groupings.
        (1, "(\\a b -> `assert (b < 12) (a + b); a + v[b % 4]; a + 60 / (b + 4)`) 0"),
    ],
    ..NONE
};
