//! What gradients cost, as the simulator counts it.

use algiz_sim::{Counts, Simulator};

use super::{Compiled, indices, is_close, vector};

/// Runs the gradient of `body` in `xs`, which has `n` elements, as does the permutation `is`.
fn costs(contract: &str, body: &str, device: fn() -> Simulator) -> impl Fn(i64) -> Counts + use<> {
    let compiled = Compiled::new(&format!(
        "entry main [n] (xs: [n]f64) (is: {{[n]i64 | \\is -> {contract}}}) = \
         vjp (\\(xs: [n]f64) -> {body}) xs 1f64"
    ));
    move |n| {
        let args = [vector((0..n).map(|i| (i as f64).sin())), indices((0..n).map(|i| i * 7 % n))];
        let (simulated, costs) = compiled.simulate("main", &args, device()).unwrap();
        let expected = compiled.interpret("main", &args).unwrap();
        assert!(simulated.iter().zip(expected).all(|(&a, b)| is_close(a, b, 1e-5)));
        costs
    }
}

#[test]
fn a_gather_needs_a_histogram_only_if_its_indices_may_meet() {
    let body = "f64.f32 (let ys = map f32.f64 xs in f32.sum (map (\\i -> f32.sin ys[i]) is))";
    // The entry's guard has some of its own.
    let atomics = |contract, body| {
        let [all, guard] = [body, "0"].map(|it| costs(contract, it, Simulator::gpu)(64));
        all.global_atomics - guard.global_atomics
    };
    assert_eq!(atomics("Permutation is", body), 0);
    assert!(atomics("Range is (0, n)", body) > 0);
    let stencil = "f64.f32 (let ys = map f32.f64 xs in \
        f32.sum (tabulate n (\\i -> if i > 0 then ys[i - 1] * ys[n - 1 - i] else ys[i])))";
    assert_eq!(atomics("true", stencil), 0);
}

/// Each would be quadratic with a whole adjoint for each read, or a whole tape of an updated array.
#[test]
fn work_is_proportional() {
    let bodies = [
        "f64.sum (map (\\i -> xs[i] * xs[i]) is)",
        "loop s = 0 for i in is do f64.sin s + xs[i]",
        "f64.sum (map (\\i -> loop s = 0 for j < i % 3 do f64.sin s + xs[(i + j) % n]) is)",
        "f64.sum (loop v = copy xs for i < n - 1 do v with [i + 1] = f64.sin (v[i] * v[i + 1]))",
        "f64.sum (loop v = copy xs for i < n / 4 do loop v for j < 4 do \
         if v[i] < 0.5 then v with [4 * i + j] = f64.sin (v[i] * v[4 * i + j]) else v)",
        "f64.sum (loop v = copy xs for i < n / 4 do loop v for j < 4 do \
         if v[i] * v[i] < 0.5 then v with [4 * i + j] = f64.sin (v[i] * v[is[j]]) else v)",
        "(loop (s, i) = (0, 0) while i < n && s < 9 do (f64.sin s * xs[i], i + 1)).0",
    ];
    for body in bodies {
        let costs = costs("Range is (0, n)", body, Simulator::cpu);
        let (small, large) = (costs(256), costs(1024));
        assert!(large.work < 6 * small.work, "{body}: {} then {}", small.work, large.work);
    }
}

#[test]
fn the_reverse_of_a_matrix_product_stores_no_cube() {
    let body = "let a = tabulate_2d n n (\\i j -> f64.sin (xs[i] - 2 * xs[j])) \
        let c = map (\\row -> map (\\column -> f64.sum (map2 (*) row column)) (transpose a)) a \
        in f64.sum (map f64.sin (flatten c))";
    let device = || Simulator::gpu().max_bytes(8 * 40 * 40 * 10);
    assert_eq!(costs("true", body, device)(40).global_atomics, 0);
}

/// The weights get an outer product from each of the `n` points. Its factors are what is stored.
#[test]
fn a_weight_that_all_points_share_stores_no_cube() {
    let body = "let w = tabulate_2d n n (\\i j -> f64.sin (xs[i] - 2 * xs[j])) \
        let layer v = let us = [v] in flatten (map (\\r -> map (\\u -> f64.sum (map2 (*) r u)) us) w) \
        in f64.sum (map (\\x -> f64.sum (map f64.sin (layer (map (\\y -> f64.cos (x * y)) xs)))) xs)";
    let device = || Simulator::gpu().max_bytes(8 * 40 * 40 * 20);
    assert_eq!(costs("true", body, device)(40).global_atomics, 0);
}
