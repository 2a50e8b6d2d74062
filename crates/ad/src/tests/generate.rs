//! Random functions from a vector to a number.
//!
//! A rule is text with holes. `{S a i}` is a scalar that may use `a` and `i`; `{V}` is a vector, `{I}`
//! an integer, `{B}` a condition and `{O}` an operator with its start. A name's first letter is its type.

use fastrand::Rng;

pub const LIBRARY: &str = r"
def at (v: []f64) (i: i64) = if length v == 0 then 0 else v[i % length v]
def weigh [n] (v: [n]f64) = f64.sum (tabulate n (\i -> v[i] * f64.cos (f64.i64 i)))
def fit (n: i64) (v: []f64) = tabulate n (at v)
def matmul [n] [m] [p] (x: [n][m]f64) (y: [m][p]f64) =
  map (\row -> map (\column -> f64.sum (map2 (*) row column)) (transpose y)) x
def affine (a: f64, b: f64) (c: f64, d: f64) = (a * c, b * c + d)
def ordered [n] (v: {[n]f64 | \_ -> n > 0}) = if v[0] < v[n - 1] then v else reverse v
def cube = with_vjp (\(x: f64) -> (x * x * x, x)) (\(_, x) (dy, dx) -> 3 * x * x * dy + dx) >-> (.0)
";

const SCALARS: &[&str] = &[
    "{S} + {S}",
    "{S} - {S}",
    "{S} * f64.sin {S}",
    "{S} / (2 + f64.cos {S})",
    "f64.tanh {S}",
    "f64.max {S} {S}",
    "f64.hypot 1 {S}",
    "cube (f64.sin {S})",
    "let a = {S} in a - f64.i64 (i64.f64 (a + 0.37))",
    "if {B} then {S} else {S}",
    "let a = {S} in {S a} * f64.cos a",
    "let v = {V} in {S v}",
    "at {V} {I}",
    "at {V} {I}",
    "weigh {V}",
    "f64.sum (map (\\a -> {S a}) {V})",
    "f64.sum (tabulate ({I} % 4) (\\i -> {S i}))",
    "reduce {O} (map f64.sin {V})",
    "let (a, b) = reduce affine (1, 0) (map (\\a -> (f64.sin a, {S a})) {V}) in a + b",
    "loop a = {S} for i < {I} % 4 do f64.sin a + {S a i}",
    "loop a = {S} for step < 3i32 do let i = i64.i32 step in f64.sin a * {S i}",
    "loop a = {S} for b in {V} do f64.cos a * b + {S b}",
    "(loop (a, i) = ({S}, {I} % 11) while i > 0 && a < 1.9 do (f64.sin a + {S a i}, i - 1)).0",
];

const VECTORS: &[&str] = &[
    "map (\\a -> {S a}) {V}",
    "map (\\a -> {S a}) {V}",
    "tabulate ({I} % 5) (\\i -> {S i})",
    "let v = {V} in map (\\i -> v[i] * {S i v}) (indices v)",
    "let v = {V} in map (\\i -> if i > 0 then v[i - 1] * v[i] else {S}) (indices v)",
    "[{S}, {S}]",
    "replicate ({I} % 4) {S}",
    "fit 6 ({V} ++ {V})",
    "reverse {V}",
    "rotate {I} {V}",
    "let v = {V} in v[{I} % (length v + 1):]",
    "let v = {V} in v[::2]",
    "if {B} then {V} else {V}",
    "let a = {S} in {V a}",
    "ordered ({V} ++ [{S}])",
    "filter (\\a -> {B a}) {V}",
    "scan {O} (map f64.sin {V})",
    "map (.1) (scan affine (1, 0) (map (\\a -> (f64.sin a, {S a})) {V}))",
    "map (.0) (scan (\\(a, i) (b, j) -> (a + b, i + j)) (0, 0) (map (\\a -> (a, 1i32)) {V}))",
    "let v = {V} in reduce_by_index (fit 3 {V}) {O} (map (\\i -> {I i} % 5 - 1) (indices v)) v",
    "let v = {V} let i = {I} % 3 in scatter (copy {V}) (map (\\j -> 2 * j - i) (indices v)) v",
    "scatter (copy {V}) [1, 0, 1] (let a = {S} in [a, {S}, a])",
    "let v = {V} ++ [1] in v with [{I} % length v] = {S v}",
    "fit 5 {V} with [1:4] = fit 3 {V}",
    "let v = {V} in loop u = v for i < length v do u with [i] = f64.sin u[i] * at u (i - 1) + {S i}",
    "loop v = fit 4 {V} for i < 3 do loop v for j < 4 do \
     if {B i j} then v with [j] = f64.sin (v[j] * v[i]) else v",
    "loop v = fit 4 {V} for i < 3 do let v[i] = f64.sin v[i + 1] * {S i} in \
     if v[i] * v[3] < 0.07 then v with [3] = at v (i64.f64 (3 * f64.sin v[0] + 4.1)) * {S v} else v",
    "loop v = {V} for i < {I} % 3 do map f64.sin {V v i}",
    "loop v = {V} while length v > 2 do map (* f64.sin v[0]) v[2:]",
    "fit 6 (flatmap' (\\a -> {V a}) {V}).3",
    "flatten (transpose (unflatten (fit (2 * 3) {V})))",
    "flatten (matmul (tabulate 2 (\\i -> fit 3 {V i})) (replicate 3 (fit 2 {V})))",
    "reduce (map2 (+)) (fit 2 {V}) (map (\\a -> fit 2 {V a}) {V})",
    "flatten (reduce matmul [[1, 0], [0, 1]] (map (\\a -> [[f64.sin a, 0.5], [{S a}, 1]]) (fit 3 {V})))",
    "fit 5 (flatten (scan (map2 f64.max) [-9, -9] (map (\\a -> [a, {S a}]) {V})))",
];

const INTEGERS: &[&str] = &["{I} + {I}", "{I} * 3 + 1", "length {V}", "i64.bool {B}"];
const CONDITIONS: &[&str] = &["{S} < 0.41", "{S} > {S} + 0.13", "{I} % 2 == 0"];
const OPERATORS: &[&str] = &[
    "(+) 0",
    "(+) {S}",
    "(*) 1",
    "(*) {S}",
    "f64.max (-9)",
    "f64.min {S}",
    "(let c = f64.sin {S} in \\a b -> a + b + c * a * b) 0",
];

/// The body of a function of `v0`.
pub fn function(rng: &mut Rng) -> String {
    let depth = rng.usize(2..=3);
    fill(rng, "weigh {V} + {S}", &["v0"], depth)
}

fn fill(rng: &mut Rng, rule: &str, scope: &[&str], depth: usize) -> String {
    let mut pieces = rule.split('{');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (hole, rest) = piece.split_once('}').unwrap();
        let mut words = hole.split(' ');
        let kind = words.next().unwrap();
        let scope: Vec<_> = scope.iter().copied().chain(words).collect();
        let part = expression(rng, kind, &scope, depth);
        text += &if kind == "O" { part } else { format!("({part})") };
        text += rest;
    }
    text
}

fn expression(rng: &mut Rng, kind: &str, scope: &[&str], depth: usize) -> String {
    let name = |rng: &mut Rng, letters: &[char]| {
        let names: Vec<_> = scope.iter().filter(|name| name.starts_with(letters)).collect();
        // Inner names are likelier.
        let count = names.len();
        (count > 0).then(|| names[rng.usize(..count).max(rng.usize(..count))].to_string())
    };
    let rules = match kind {
        "B" => CONDITIONS,
        "O" => OPERATORS,
        "I" if depth > 0 && rng.u8(..4) == 0 => INTEGERS,
        "I" => {
            let constant = format!("{}i64", rng.u8(..8));
            return name(rng, &['i', 'j']).filter(|_| rng.u8(..4) > 0).unwrap_or(constant);
        }
        "S" if depth > 0 && rng.u8(..6) > 0 => SCALARS,
        "S" => {
            let known = name(rng, &['a', 'b']).filter(|_| rng.u8(..3) > 0);
            return known.unwrap_or_else(|| fill(rng, "at {V} {I}", scope, 0));
        }
        _ if depth > 0 && rng.u8(..6) > 0 => VECTORS,
        _ => return name(rng, &['u', 'v']).unwrap(),
    };
    let rule = rules[rng.usize(..rules.len())];
    fill(rng, rule, scope, depth.saturating_sub(1))
}
