use std::collections::BTreeSet;
use std::thread;

use algiz_value::Value;

use crate::fault::{Fault, catching};
use crate::grammar::{Class, LIBRARY, Sort};
use crate::input::Input;
use crate::oracle::{Cost, Latitude, examine_alone, judge, judge_growth};
use crate::run::{Batch, Outcome};
use crate::shrink::{shrink, smaller_programs};
use crate::tree::{Expr, Part};
use crate::{Campaign, Case, Event, Tally};

/// About a minute on two cores, in the dev profile.
const SEEDS: u64 = 1200;

#[test]
fn random_programs_show_no_fault() {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let tally = Campaign { seeds: 0..SEEDS, threads, reports_per_kind: 1 }.run(|event| {
        if let Event::Fault(report) = event {
            println!("{report}");
        }
    });
    assert!(tally.faults.is_empty(), "{tally}");
    // A run that proved nothing, or whose programs all failed early, would have tested little.
    assert!(tally.lawful > SEEDS / 3 && tally.lawless > SEEDS / 5, "{tally}");
    assert!(tally.refused_reuse < SEEDS / 100 && tally.proved > SEEDS, "{tally}");
    assert!(tally.returned > 5 * (tally.failed + tally.ran_out), "{tally}");
    assert!(tally.failed > 0 && tally.ran_out > 0 && tally.compared > SEEDS / 10, "{tally}");
}

#[test]
fn each_definition_of_the_library_is_used() {
    let sources: Vec<_> = (0..4 * SEEDS).map(|seed| Case::new(seed).source()).collect();
    let used: BTreeSet<_> = sources.iter().flat_map(|source| source.lines()).collect();
    for line in LIBRARY.lines().filter(|line| line.starts_with("def")) {
        assert!(used.contains(line), "{line}");
    }
}

#[test]
fn shrinking_keeps_a_program_well_typed() {
    let candidates = (0..30).flat_map(|seed| smaller_programs(&Case::new(seed)));
    let cases: Vec<_> = candidates.zip(0..).map(|(case, seed)| Case { seed, ..case }).collect();
    assert!(cases.len() > 300);
    Batch::check(&cases).unwrap();
}

/// `text`, with a child in place of each `_`.
fn node(sort: Sort, text: &str, children: Vec<Expr>) -> Expr {
    let pieces = text.split('_').enumerate();
    let parts = pieces.flat_map(|(at, piece)| [Part::Text(piece.into()), Part::Child(at)]);
    let parts = parts.take(2 * children.len() + 1).collect();
    Expr { sort, class: Class::Plain, parts, children, binds: Vec::new() }
}

fn case_of(body: Expr) -> Case {
    let input = Input { k: 3, xs: vec![4, 1, 9, 2, 6, 5], ys: vec![7], xss: vec![], columns: 2 };
    let params = algiz_lower::Param::ALL.iter().map(|param| (param, param.tiny)).collect();
    Case { seed: 0, inputs: vec![input], body, precondition: None, params }
}

#[test]
fn a_lawless_fold_that_is_called_lawful_is_caught() {
    let mut body = Expr::leaf(Sort::Result, "reduce (-) 0 xs");
    let findings = examine_alone(&case_of(body.clone()), None, &mut Tally::default());
    assert!(findings.iter().any(|it| it.fault.kind == "wrong result"), "{findings:?}");
    body.class = Class::Lawless;
    assert!(examine_alone(&case_of(body), None, &mut Tally::default()).is_empty());
}

#[test]
fn a_failed_self_check_is_caught_and_shrunk() {
    let vector = node(Sort::Vector, "reverse _", vec![Expr::leaf(Sort::Vector, "xs")]);
    let fault = node(Sort::Scalar, "agreed (all (< 9) _) 0", vec![vector]);
    let other = Expr::leaf(Sort::Scalar, "digest ys");
    let case = case_of(node(Sort::Result, "_ + _", vec![other, fault]));
    let finding = examine_alone(&case, None, &mut Tally::default()).remove(0);
    assert_eq!(finding.fault.kind, "a name has two values");
    let Case { body, inputs, params, .. } = shrink(case, finding).case;
    assert_eq!(body.to_string(), "agreed (all (< 9) xs) 0");
    assert_eq!(inputs[0].to_string(), "0 [9] empty([0]i64) empty([0][0]i64)");
    assert!(params.is_empty());
}

#[test]
fn work_may_grow_as_the_steps_or_the_input_do() {
    let short = Cost { steps: 100, work: 5000 };
    for (steps, work, is_allowed) in
        [(800, 60_000, true), (100, 40_000, true), (6400, 320_000, true), (800, 320_000, false)]
    {
        assert_eq!(
            judge_growth(short, Cost { steps, work }).is_ok(),
            is_allowed,
            "{steps}, {work}"
        );
    }
}

#[test]
fn a_panic_is_a_fault() {
    let Fault { kind, message } = catching::<()>(|| panic!("on purpose")).unwrap_err();
    assert!(kind.starts_with("panic at ") && kind.contains("tests.rs"), "{kind}");
    assert_eq!(message, "on purpose");
}

#[test]
fn each_kind_of_program_has_its_latitude() {
    let [one, two] = [1i64, 2].map(|it| Outcome::Returned(vec![Value::from(it)]));
    let outcomes = [one, two, Outcome::Failed("".into()), Outcome::RanOut("".into())];
    // A word for each outcome of the interpreter, with `+` for each outcome that it allows.
    let table = |is_lawless, may_not_end, is_long| {
        let latitude = Latitude { is_lawless, may_not_end, is_long };
        let mark = |a, b| if judge(a, b, latitude).is_ok() { '+' } else { '-' };
        let word = |a| outcomes.iter().map(|b| mark(a, b)).collect::<String>();
        outcomes.iter().map(word).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(table(false, false, false), "+--- -+-- --+- ++++");
    assert_eq!(table(false, true, false), "+--- -+-- --++ ++++");
    assert_eq!(table(true, false, false), "+++- +++- +++- ++++");
    assert_eq!(table(true, true, false), "++++ ++++ ++++ ++++");
    assert_eq!(table(false, false, true), "+--- -+-- --++ ++++");
}
