//! Rules that define top-level functions and constants, and what moves those out of an entry.
//!
//! Any rule may name the entry's parameters, so each definition binds those names too.

/// A function on scalars, which a kernel can call unless its body is parallel.
pub const ON_SCALARS: &str = "$(#[noinline] def f1 (x1: i64) : i64 = \
     let (k, xs, ys, xss) = (x1 % 4, [x1, 1], [2i64], [[x1]]) let v1 = xs in ^x1 ^v1 S) \
     (^f1 U) + f1 S";

/// A function that reads the arrays that it is passed, and gives several results.
pub const ON_ARRAYS: &str = "$(#[noinline] def f1 (k: i64) (xs: []i64) (ys: []i64) \
     (xss: [][]i64) (v1: []i64) (x1: i64) : (i64, i8) = ^x1 ^v1 (S, i8.i64 (at v1 x1))) \
     let v2 = V let f2 = (\\x2 -> let (a, b) = f1 k xs ys xss v2 x2 in a + i64.i8 b) in ^f2 U + f2 S";

/// A function that gives an array, which only the plan can call.
pub const IN_PLAN: &str = "$(#[noinline] def f1 (k: i64) (xs: []i64) (ys: []i64) \
     (xss: [][]i64) (v1: []i64) (x1: i64) : []i64 = ^x1 ^v1 V) \
     digest (f1 k xs ys xss (f1 k xs ys xss V S) S)";

/// A constant array, which is read and perhaps written to, and a scalar that uses it.
pub const CONSTANTS: &str = "$(def v1 : []i64 = \
     let (k, xs, ys, xss) = (3i64, [4i64, 1, 9, 2, 6], [7i64, 0], [[5i64, 8]]) \
     let (x1, v2) = (k, xs) in ^x1 ^v2 V) \
     $(def x2 : i64 = let (k, xs, ys, xss) = (2i64, v1, v1, [v1]) let x3 = k in ^x3 ^v1 S) \
     ^x2 ^v1 S + x2 + digest `v1; (poke (copy v1) k)`";

/// Takes each `$(…)` out of `text`. Gives the definitions that they held, each after those that it
/// uses, and what is left.
pub fn hoist_definitions(text: &str) -> (String, String) {
    let (mut definitions, mut rest, mut open) = (String::new(), String::new(), Vec::new());
    for letter in text.chars() {
        match letter {
            '(' => open.push(rest.len()),
            ')' if let Some(start) = open.pop().filter(|&at| rest[..at].ends_with('$')) => {
                // A hole that has the same text at several places brings its definitions to each.
                let definition = format!("{}\n", &rest[start + 1..]);
                if !definitions.contains(&definition) {
                    definitions += &definition;
                }
                rest.truncate(start - 1);
                continue;
            }
            _ => {}
        }
        rest.push(letter);
    }
    (definitions, rest)
}
