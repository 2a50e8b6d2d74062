//! The rule of each scalar function, against finite differences of the function and of the rule.

use super::{Compiled, is_close};

const UNARY: &str = "neg abs recip sqrt rsqrt cbrt exp log log2 log10 log1p sin cos tan sinpi cospi \
    tanpi asin acos atan sinh cosh tanh asinh atanh gamma lgamma erf erfc ceil floor round sgn";
const BINARY: &str = "(+) (-) (*) (/) (%) (**) min max atan2 hypot copysign";
const OTHERS: &[&str] = &[
    "f64.acosh (1 + x)",
    "f64.lgamma (-x - 2) + f64.gamma (-y) + f64.lgamma (40 * x)",
    "f64.fma x y x",
    "f64.ldexp x 3",
    "f64.copysign (-x) y + f64.abs (-y) + (-x) % y",
    "(-x) ** 3 + x ** 2",
    "x - f64.i32 (i32.f64 (4 * x))",
];

#[test]
fn each_function_has_its_first_and_second_derivatives() {
    let unary = UNARY.split(' ').map(|name| format!("f64.{name} x"));
    let binary = BINARY.split(' ').map(|name| format!("f64.({name} x y)"));
    let bodies: Vec<_> = unary.chain(binary).chain(OTHERS.iter().map(|&it| it.into())).collect();
    let entry = |(k, body)| {
        format!(
            "entry e{k} (a: f64) (b: f64) = let f (x: f64, y: f64) : f64 = {body} \
             let slope p = jvp f p (1, 2) let (da, db) = vjp f (a, b) 1 \
             in [f (a, b), slope (a, b), da + 2 * db, jvp slope (a, b) (1, 2)]\n"
        )
    };
    let compiled = Compiled::new(&bodies.iter().enumerate().map(entry).collect::<String>());
    for (k, body) in bodies.iter().enumerate() {
        for (x, y) in [(0.31, 0.73), (0.83, 0.27)] {
            let [before, here, after] = [-1e-6, 0.0, 1e-6].map(|step: f64| {
                let args = [(x + step).into(), (y + 2.0 * step).into()];
                compiled.interpret(&format!("e{k}"), &args).unwrap()
            });
            let [first, second] = [0, 1].map(|it| (after[it] - before[it]) / 2e-6);
            let agree =
                [first, first, second].iter().zip(&here[1..]).all(|(&a, &b)| is_close(a, b, 1e-6));
            assert!(agree, "{body} at {x}, {y}: {here:?}, not {first} and {second}");
        }
    }
}
