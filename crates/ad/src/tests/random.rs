//! On random functions, forward mode, reverse mode and finite differences must agree. So must the
//! second derivatives of some, and the simulator with the interpreter.
//!
//! `ALGIZ_SEEDS=0..10000` tries others than those that always run.

use std::ops::Range;

use algiz_sim::Simulator;
use fastrand::Rng;

use super::generate::{LIBRARY, function};
use super::{Compiled, is_close, vector};

const SEEDS: Range<u64> = 0..120;
/// Programs are compiled together, so that they share the cost of the prelude.
const BATCH: usize = 10;
/// One program in so many has its second derivatives taken, and one is also simulated.
const SECOND_ORDER: u64 = 5;
const SIMULATED: u64 = 24;
const STEP: f64 = 1e-6;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("ALGIZ_SEEDS") else { return SEEDS };
    let (first, end) = text.split_once("..").expect("ALGIZ_SEEDS is a range, such as 100..600");
    first.parse().unwrap()..end.parse().unwrap()
}

/// Each entry gives derivatives along `d` that should be equal.
fn source(seed: u64) -> String {
    let (f, body) = (format!("function{seed}"), function(&mut Rng::with_seed(seed)));
    let head = |name: &str| format!("entry {name}{seed} [n] (x: [n]f64) (d: [n]f64)");
    let dot = "let dot v = f64.sum (map2 (*) d v) in";
    let mut text = format!(
        "def {f} (v0: []f64) : f64 = {body}\nentry value{seed} x = {f} x\n\
         {} = {dot} [jvp {f} x d, dot (vjp {f} x 1)]\n",
        head("first")
    );
    if seed.is_multiple_of(SECOND_ORDER) {
        text += &format!(
            "{} = let slope y = jvp {f} y d let gradient (y: [n]f64) = vjp {f} y 1 {dot} \
             [jvp slope x d, dot (vjp slope x 1), dot (jvp gradient x d), dot (vjp gradient x d)]\n",
            head("second")
        );
    }
    text
}

/// Whether the function was smooth enough at its input for finite differences to say anything.
fn agree(compiled: &Compiled, seed: u64) -> Result<bool, String> {
    let mut rng = Rng::with_seed(!seed);
    let n = if rng.u8(..12) == 0 { 0 } else { rng.usize(1..6) };
    let [x, d] = [(); 2].map(|()| (0..n).map(|_| 2.0 * rng.f64() - 1.0).collect::<Vec<_>>());
    let run = |name: &str, args: &[_]| {
        compiled.interpret(&format!("{name}{seed}"), args).map_err(|it| format!("{name}: {it}"))
    };
    let all_close =
        |what: &str, values: Vec<f64>| match values.iter().all(|&it| is_close(it, values[0], 1e-7))
        {
            true => Ok(values[0]),
            false => Err(format!("{what}: {values:?} at {x:?} along {d:?}")),
        };
    let args = [vector(x.clone()), vector(d.clone())];
    let slope = all_close("jvp and vjp", run("first", &args)?)?;
    if seed.is_multiple_of(SECOND_ORDER) {
        all_close("second derivatives", run("second", &args)?)?;
    }
    if seed % SIMULATED == 1 {
        let device = if rng.bool() { Simulator::gpu() } else { Simulator::cpu() };
        let (simulated, _) = compiled.simulate(&format!("first{seed}"), &args, device)?;
        all_close("interpreter and simulator", [vec![slope], simulated].concat())?;
    }
    let moved = |step: f64| run("value", &[vector(x.iter().zip(&d).map(|(x, d)| x + step * d))]);
    let [before, here, after] = [moved(-STEP)?[0], moved(0.0)?[0], moved(STEP)?[0]];
    let is_smooth = is_close((here - before) / STEP, (after - here) / STEP, 1e-3);
    let difference = (after - before) / (2.0 * STEP);
    if is_smooth && !is_close(slope, difference, 1e-5) {
        return Err(format!("the slope is {slope}, and the difference {difference}, at {x:?}"));
    }
    Ok(is_smooth)
}

#[test]
fn both_modes_agree_with_finite_differences() {
    let (seeds, mut smooth, mut faults) = (seeds().collect::<Vec<_>>(), 0, Vec::new());
    for batch in seeds.chunks(BATCH) {
        let text: String = batch.iter().map(|&seed| source(seed)).collect();
        let compiled = Compiled::new(&format!("{LIBRARY}{text}"));
        for &seed in batch {
            match agree(&compiled, seed) {
                Ok(is_smooth) => smooth += usize::from(is_smooth),
                Err(fault) => faults.push(format!("seed {seed}: {fault}\n{}", source(seed))),
            }
        }
    }
    println!("{} programs, of which {smooth} were smooth at their input", seeds.len());
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    assert!(smooth * 10 >= seeds.len() * 9);
}
