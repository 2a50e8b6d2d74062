//! Seeded tests on programs that nobody wrote. `ALGIZ_ROUNDS` makes them that many times as long.

use algiz_ir::core::validate;
use algiz_ir::interp::{self, Interpreter};
use algiz_value::{Array, PrimType, Scalar, Value};
use fastrand::Rng;

use super::{ACCEPTED, REJECTED, cases, check};
use crate::{Options, specialise};

fn seeds(per_round: u64) -> std::ops::Range<u64> {
    0..per_round * std::env::var("ALGIZ_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Words, runs of operator characters, and single other characters, each with the space before it.
fn tokens(text: &str) -> Vec<&str> {
    let class = |letter: char| match letter {
        _ if letter.is_alphanumeric() || "_'#".contains(letter) => 1,
        _ if "+-*/%=!<>&|^:.?".contains(letter) => 2,
        _ => 0,
    };
    let pairs = text.char_indices().zip(text.chars().skip(1));
    let ends = pairs.filter(|&((_, a), b)| a != ' ' && (class(a) == 0 || class(a) != class(b)));
    let cuts: Vec<_> = [0].into_iter().chain(ends.map(|((at, a), _)| at + a.len_utf8())).collect();
    cuts.windows(2).map(|cut| &text[cut[0]..cut[1]]).collect()
}

/// Most changes put one name for another, since those get past the parser.
fn mutant(corpus: &[Vec<&str>], rng: &mut Rng) -> String {
    let mut tokens = corpus[rng.usize(..corpus.len())].clone();
    let is_name = |token: &&str| token.trim().len() <= 2 && token.ends_with(char::is_alphanumeric);
    for _ in 0..rng.usize(1..4) {
        let other = &corpus[rng.usize(..corpus.len())];
        let (at, from) = (rng.usize(..tokens.len()), rng.usize(..other.len()));
        let names: Vec<_> = (0..tokens.len()).filter(|&at| is_name(&tokens[at])).collect();
        match (rng.u8(..8), rng.choice(&names), rng.choice(&names)) {
            (0, ..) if tokens.len() > 1 => _ = tokens.remove(at),
            (1, ..) => tokens[at] = other[from],
            (2, ..) => _ = tokens.splice(at..at, other[from..].iter().take(6).copied()),
            (_, Some(&to), Some(&from)) => tokens[to] = tokens[from],
            _ => tokens.insert(at, other[from]),
        }
    }
    tokens.concat()
}

#[test]
fn mutated_programs_get_errors_with_places_and_never_a_panic() {
    let files = REJECTED.iter().map(|(_, file)| *file).chain([ACCEPTED; 3]);
    let texts =
        files.flat_map(cases).map(|(_, text)| text).filter(|text| !text.contains("-- file"));
    let corpus: Vec<_> = texts.map(tokens).collect();
    for seed in seeds(40) {
        // Many files to a program, since most of a check's time goes to the prelude.
        let mut rng = Rng::with_seed(seed);
        let imports: String =
            (0..100).map(|at| format!("module m{at} = import \"{at}\"\n")).collect();
        let files: String = (0..100)
            .map(|at| format!("-- file: {at}.fut\n{}\n", mutant(&corpus, &mut rng)))
            .collect();
        let outcome = check(&(mutant(&corpus, &mut rng) + "\n" + &imports + &files));
        assert!(outcome.diagnostics.iter().all(|it| it.span().is_some()), "seed {seed}");
        assert_eq!(outcome.checked.is_none(), outcome.report().contains("Error: "), "seed {seed}");
    }
}

/// Writes an expression of type `[]i64`. Two writers with one seed make the same choices, but for
/// the one that is numbered `slip`.
struct Writer {
    rng: Rng,
    slip: Option<(usize, usize)>,
    choices: usize,
    arrays: Vec<String>,
    sizes: Vec<String>,
}

impl Writer {
    fn new(seed: u64, slip: Option<(usize, usize)>) -> Self {
        let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        let (arrays, sizes) = (names(&["xs", "ys"]), names(&["k", "2"]));
        Self { rng: Rng::with_seed(seed), slip, choices: 0, arrays, sizes }
    }

    fn choose(&mut self, count: usize) -> usize {
        self.choices += 1;
        let slip = self.slip.filter(|slip| slip.0 == self.choices).map_or(0, |slip| slip.1);
        (self.rng.usize(..1 << 16) + slip) % count
    }

    /// Fills in `A` with an array and `S` with a size. `V` and `J` bind one of each for the holes
    /// after the next `^`.
    fn fill(&mut self, template: &str, depth: usize) -> String {
        let outer = (self.arrays.len(), self.sizes.len());
        let (array, size) = (format!("v{}", outer.0), format!("j{}", outer.1));
        let mut text = String::from("(");
        for letter in template.chars() {
            match letter {
                'A' => text += &self.array(depth),
                'S' => text += &self.size(depth),
                'V' => text += &array,
                'J' => text += &size,
                '^' => {
                    self.arrays.extend(template.contains('V').then(|| array.clone()));
                    self.sizes.extend(template.contains('J').then(|| size.clone()));
                }
                _ => text.push(letter),
            }
        }
        self.arrays.truncate(outer.0);
        self.sizes.truncate(outer.1);
        text + ")"
    }

    fn array(&mut self, depth: usize) -> String {
        const FORMS: [&str; 25] = [
            "iota S",
            "A ++ A",
            "filter (> 1) A",
            "drop S A",
            "reverse A",
            "let u = A in take (length u) A",
            "loop V = A while length V > 2 do ^tail V",
            "A[S:S]",
            "S..<S",
            "flatten (replicate S A)",
            "map2 (+) A A",
            "if c then A else A",
            "if c then A else A",
            "match S case 0 -> A case J -> ^A",
            "loop V = A for J < k do ^A",
            "loop V = A for J < k do ^if J == 1 then V else A",
            "(loop (V, w) = (A, A) for J < k do ^(w, A)).0",
            "let V = A in ^A",
            "let V = if c then A else A in ^if k == 1 then V else A",
            "let V = A in ^loop w = V for i < k do if i == 1 then A else w",
            "let J = S in ^A",
            "let (J, _) = (S, c) in ^A",
            "A |> (\\V -> ^A)",
            "let u = A let f V = ^A in f (f u)",
            "flatten (map (\\J -> ^A) (iota k))",
        ];
        if depth == 0 || self.choose(4) == 0 {
            let back = self.choose(self.arrays.len().min(3));
            return self.arrays[self.arrays.len() - 1 - back].clone();
        }
        let form = FORMS[self.choose(FORMS.len())];
        self.fill(form, depth - 1)
    }

    fn size(&mut self, depth: usize) -> String {
        const FORMS: [&str; 5] = ["S + S", "S - S", "S * S", "S / 2", "length A"];
        if depth == 0 || self.choose(2) == 0 {
            let at = self.choose(self.sizes.len());
            return self.sizes[at].clone();
        }
        let form = FORMS[self.choose(FORMS.len())];
        self.fill(form, depth - 1)
    }
}

fn arguments(rng: &mut Rng) -> Vec<Value> {
    let lengths = [[2, 2], [3, 3], [2, 3], [4, 1], [0, 2]][rng.usize(..5)];
    let arrays = lengths.map(|length| {
        Array::from_scalars(PrimType::I64, (0..length).map(|_| Scalar::from(rng.i64(0..4)))).into()
    });
    [rng.bool().into(), rng.i64(0..4).into()].into_iter().chain(arrays).collect()
}

/// One line: an entry that zips an array with a plain one or a near twin, and gives their lengths.
/// Its sums keep the type of an unused parameter from defaulting to `i32`.
fn zipping(seed: u64) -> String {
    let (mut rng, depth) = (Rng::with_seed(!seed), 1 + seed as usize % 3);
    let mut writer = Writer::new(seed, None);
    let a = writer.array(depth);
    let slip = (rng.usize(1..=writer.choices), rng.usize(1..20));
    let b = match rng.choice(["xs", "ys", "xs ++ ys", "", ""]) {
        Some(plain) if !plain.is_empty() => plain.to_owned(),
        _ => Writer::new(seed, Some(slip)).array(depth),
    };
    let params = ["(xs: []i64) (ys: []i64)", "(xs: [n]i64) (ys: [n]i64)", "xs ys"][rng.usize(..3)];
    let sizes = if params.contains("[n]") { "[n]" } else { "" };
    format!(
        "def f{seed} {sizes} (c: bool) (k: i64) {params} = let (a, b) = ({a}, {b}) \
         in (length a, length b, map2 (+) a b : []i64, i64.sum xs + i64.sum ys) \
         entry e{seed} c k (xs: []i64) (ys: []i64) = f{seed} c k xs ys\n"
    )
}

#[test]
fn arrays_whose_sizes_are_called_equal_have_equal_lengths() {
    let (mut accepted, mut rejected, mut compared) = (0, 0, 0);
    for round in seeds(20) {
        let lines: Vec<_> = (0..20).map(|at| zipping(round * 20 + at)).collect();
        let all = check(&lines.concat());
        assert!(!all.report().contains("wrong type"), "{}", all.report());
        let places = all.diagnostics.iter().filter_map(|it| it.span());
        let faulty: Vec<_> = places.map(|span| all.sources.locate(span).line as usize).collect();
        let kept: Vec<_> =
            (1..).zip(lines).filter(|(at, _)| !faulty.contains(at)).map(|it| it.1).collect();
        (accepted, rejected) = (accepted + kept.len(), rejected + 20 - kept.len());
        let outcome = check(&kept.concat());
        let Some(checked) = &outcome.checked else { continue };
        let core = specialise(checked, &outcome.sources, &Options::default()).unwrap();
        validate(&core).unwrap_or_else(|invalid| panic!("{}{invalid}", kept.concat()));
        let (interpreter, mut rng) = (Interpreter::new(&core), Rng::with_seed(round));
        for (entry, line) in core.entries.iter().zip(&kept).cycle().take(12 * kept.len()) {
            match interpreter.run(entry, arguments(&mut rng)) {
                Ok(results) => {
                    assert_eq!(results[0], results[1], "{line}");
                    compared += 1;
                }
                Err(interp::Error::Invalid { problem, .. }) => panic!("{line}{problem}"),
                Err(_) => {}
            }
        }
    }
    println!("{accepted} programs accepted, {rejected} rejected; {compared} runs compared");
    assert!(accepted > 80 && rejected > 80 && compared > 400);
}
