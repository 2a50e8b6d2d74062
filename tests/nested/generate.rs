//! Random programs whose parallel operations, branches, loops and calls nest in one another.
//!
//! All values are integers, and floats hold small ones, so results are exact. Indices and sizes are
//! brought into range, so a program fails only at an `assert`, a bare index or a scatter, which few
//! programs hold.

use fastrand::Rng;

/// What every program starts with.
const LIBRARY: &str = "\
def at [n] (xs: [n]i64) (i: i64) : i64 = if n == 0 then i else xs[i % n]
def row [n] [m] (xss: [n][m]i64) (i: i64) : [m]i64 = if n == 0 then iota m else xss[i % n]
def digest [n] (xs: [n]i64) : i64 = i64.sum (map2 (\\x i -> x * (i + 1)) xs (iota n))
def first (a: i64) (b: i64) : i64 = if a != 0 then a else b
def cut [n] 't (xs: [n]t) : []t = take (i64.min n 6) xs
def joined (f: i64 -> ?[k].[k]i64) (xs: []i64) : []i64 = (flatmap' f xs).3
def tree (xs: []i64) (depth: i64) : i64 =
  if depth <= 0 then at xs depth
  else at xs depth + i64.sum (tabulate (depth % 3) (\\i -> tree xs (depth - 1 - i)))
def turned [n] (xs: [n]i64) : [n]i64 =
  reuse xs (pairwise (\\k -> (k, n - 1 - k)) (map2 (\\a b -> a + 2 * b) xs (reverse xs)))
def blend [n] (xs: [n]i64) (ys: []i64) : [n]i64 = reuse xs (tabulate n (\\i -> xs[i] * 3 + at ys (i + 1)))
def poke [n] (xs: [n]i64) (i: i64) : [n]i64 = if n == 0 then xs else xs with [i % n] = i
def shuffle [n] (xs: [n]i64) : []i64 =
  if n <= 1 then xs else shuffle xs[n / 2:] ++ shuffle xs[:n / 2]
";

#[derive(Clone, Copy)]
enum Kind {
    Scalar,
    Vector,
    Matrix,
}

// In a template, `S`, `V` and `M` stand for any scalar, vector and matrix, and `N` for a size. `x`,
// `v` and `m` with a digit are variables of those kinds, and `n` with one is a size that templates
// do not change. `^` brings one into scope for the rest of the innermost parentheses.

const SCALARS: &[&str] = &[
    "S + S",
    "S * 3 - S",
    "if S % 2 == 0 then S else S",
    "if k > 2 then S else S",
    "let x1 = S in ^x1 S + x1",
    "let v1 = V in ^v1 S + at v1 S",
    "let m1 = M in ^m1 S + digest (flatten m1)",
    "length V",
    "at V S",
    "digest V",
    "i64.sum (map (\\x1 -> ^x1 S) V)",
    "reduce first 0 V",
    "let x1 = S in reduce (\\a b -> a + b - x1) x1 V",
    "reduce (\\a b -> a + length (filter (>= 0) (iota (b % 3))) - b % 3 + b) 0 V",
    "loop x1 = S for x2 < N do (^x1 ^x2 x1 + S)",
    "(loop (x1, x2) = (S, N) while x2 > 0 do (^x1 ^x2 x1 * 2 + S, x2 - 1 - x1 % 2)).0",
    "i64.sum (tabulate 70 (\\x1 -> ^x1 S))",
    "tree V N",
    "i64.f32 (f32.sum (map (\\x1 -> ^x1 f32.i64 (S % 16)) V))",
    "i64.f32 (loop a = 0 for x1 < N do (^x1 f32.i64 (S % 16) - a))",
];

const VECTORS: &[&str] = &[
    "iota N",
    "replicate N S",
    "[S, S]",
    "tabulate N (\\x1 -> ^x1 S)",
    "map (\\x1 -> ^x1 S) V",
    "let v1 = V in map2 (\\x1 x2 -> ^x1 ^x2 S) v1 (reverse v1)",
    "let x1 = S in ^x1 V",
    "let v1 = V in ^v1 cut (v1 ++ V)",
    "if S % 2 == 0 then V else V",
    "if k > 2 then V else V",
    "scan (+) 0 V",
    "scan first 0 V",
    "let x1 = S in scan (\\a b -> a + b - x1) x1 V",
    "filter (\\x1 -> ^x1 S % 3 != 0) V",
    "map i64.i8 (scan (+) 0 (map (\\x1 -> ^x1 i8.i64 S) V))",
    "map (\\(a, b) -> a + i64.bool b) (partition (.1) (map (\\x1 -> ^x1 (S, x1 > 2)) V)).1",
    "reverse V",
    "rotate S V",
    "let v1 = V in v1[i64.min (length v1) N::2]",
    "let v1 = V in if null v1 then v1 else copy v1 with [S % length v1] = S",
    "let v1 = V let n1 = length v1 / 2 in copy v1 with [:n1] = tabulate n1 (\\x1 -> ^x1 S)",
    "let v1 = map (\\a -> a % 7 - 1) V in scatter (copy V) v1 (map (\\x1 -> ^x1 S) v1)",
    "let v1 = V in hist (+) 0 N (map (\\a -> a % 5 - 1) v1) v1",
    "let v1 = V let x1 = S in reduce_by_index (copy V) (\\a b -> a + b - x1) x1 (map (% 4) v1) v1",
    "let v1 = V in loop v2 = v1 for x1 < N do map (\\x2 -> ^x1 ^v2 x2 + S) v2",
    "loop v1 = V for x1 < N do (^v1 ^x1 cut V)",
    "let v1 = copy V in loop v1 for x1 < length v1 do v1 with [x1] = at v1 (x1 - 1) + (^x1 S)",
    "loop v1 = V while length v1 > 1 do tail (filter (\\x1 -> ^x1 S % 4 != 0 || x1 == v1[0]) v1)",
    "loop v1 = V while length v1 > 2 do if (^v1 S) % 2 == 0 then v1[::-2] else tail v1",
    "cut (joined (\\x1 -> ^x1 V) V)",
    "shuffle V",
    "turned V",
    "let v1 = V in ^v1 blend v1 V",
    "let v1 = V in ^v1 map2 (-) (poke v1 S) v1",
    "let v1 = V let v2 = if S % 2 == 0 then v1 else reverse v1 in map2 (-) (turned v2) (poke v1 S)",
    "let v1 = V let (v2, v3) = loop (v2, v3) = (v1, v1) for x1 < N do (poke v3 x1, blend v2 v3) \
     in map2 (-) v2 v3",
    "let v1 = V in loop v2 = v1 for x1 < N do map2 (+) (turned v2) (if x1 == 1 then v1 else v2)",
    "cut (flatten M)",
    "row M S",
    "map (\\v1 -> ^v1 S) M",
    "let [n1] [n2] (m1: [n1][n2]i64) = M in reduce (map2 first) (replicate n2 0) m1",
];

const MATRICES: &[&str] = &[
    "tabulate_2d N N (\\x1 x2 -> ^x1 ^x2 S)",
    "replicate N V",
    "let v1 = V in [v1, map (\\x1 -> ^x1 S) v1]",
    "transpose M",
    "reverse M",
    "map (\\v1 -> map (\\x1 -> ^v1 ^x1 S) v1) M",
    "map (scan (+) 0) M",
    "filter (\\v1 -> ^v1 S % 3 != 0) M",
    "if S % 2 == 0 then M else M",
    "let m1 = M in cut (m1 ++ reverse m1)",
    "let m1 = M in loop m2 = m1 for x1 < N do map2 (map2 (\\a b -> a + b * x1)) m2 (rotate 1 m2)",
    "let [n1] [n2] (m1: [n1][n2]i64) = M in scan (map2 (+)) (replicate n2 0) m1",
    "let m1 = M in if null m1 then m1 else copy m1 with [S % length m1] = reverse m1[0]",
    "let m1 = M in scatter (copy m1) (map (\\a -> 2 * a - 1) (indices m1)) (reverse m1)",
    "let [n1] [n2] (m1: [n1][n2]i64) = M \
     in hist (map2 (+)) (replicate n2 0) N (map (\\a -> a % 3) (iota n1)) m1",
];

/// Scalars that may fail a check.
const FALLIBLE: &[&str] = &[
    "assert (S % 29 != 7) S",
    "let v1 = V in v1[S % 16 / 15]",
    "let v1 = V in digest (scatter (iota 9) (map (% 23) v1) v1)",
];

/// The source of a program, and two inputs for it.
pub fn program(seed: u64) -> (String, [String; 2]) {
    let mut rng = Rng::with_seed(seed);
    let inputs = [(1, 9), (0, 2)].map(|(least, most)| input(&mut rng, least, most));
    let scope = ["k", "xs", "xss"].map(|name| vec![name.to_string()]);
    let mut generator = Generator { may_fail: rng.u8(..5) == 0, rng, scope, names: 0 };
    let nest = [
        "map (\\x1 -> ^x1 S) xs",
        "joined (\\x1 -> ^x1 V) xs",
        "map (\\v1 -> ^v1 S) xss",
        "let v1 = scan (+) 0 xs in ^v1 turned (blend v1 V)",
    ];
    let nest = *generator.pick(&nest);
    let fuel = generator.rng.u32(3..=9);
    let body = generator.expand(nest, fuel);
    (format!("{LIBRARY}entry main (k: i64) (xs: []i64) (xss: [][]i64) =\n  {body}\n"), inputs)
}

fn input(rng: &mut Rng, least: usize, most: usize) -> String {
    let [k, len, rows, columns] = [(); 4].map(|()| rng.usize(least..=most));
    let mut vector = |len| (0..len).map(|_| rng.i64(-3..12)).collect::<Vec<_>>();
    let xs = if len == 0 { "empty([0]i64)".into() } else { format!("{:?}", vector(len)) };
    let xss = match rows * columns {
        0 => format!("empty([{rows}][{columns}]i64)"),
        _ => format!("{:?}", (0..rows).map(|_| vector(columns)).collect::<Vec<_>>()),
    };
    format!("{} {xs} {xss}", k % 5)
}

struct Generator {
    rng: Rng,
    /// The variables of each kind, innermost last.
    scope: [Vec<String>; 3],
    names: u32,
    may_fail: bool,
}

impl Generator {
    /// An expression that uses up to `fuel` templates.
    fn expression(&mut self, kind: Kind, fuel: u32) -> String {
        if fuel == 0 {
            return self.variable(kind);
        }
        let templates = match kind {
            Kind::Scalar if self.may_fail && self.rng.u8(..4) == 0 => FALLIBLE,
            Kind::Scalar => SCALARS,
            Kind::Vector => VECTORS,
            Kind::Matrix => MATRICES,
        };
        let template = *self.pick(templates);
        format!("({})", self.expand(template, fuel - 1))
    }

    /// Inner variables are the likeliest, since they vary most.
    fn variable(&mut self, kind: Kind) -> String {
        let names = &self.scope[kind as usize];
        let name = &names[self.rng.usize(..names.len()).max(self.rng.usize(..names.len()))];
        let scalars = &self.scope[Kind::Scalar as usize];
        let (scalar, vectors) = (&scalars[scalars.len() - 1], &self.scope[Kind::Vector as usize]);
        match kind {
            Kind::Scalar if self.rng.u8(..3) == 0 => {
                format!("(at {} {name})", vectors[vectors.len() - 1])
            }
            Kind::Vector if self.rng.bool() => format!("(map (+ {scalar}) (iota ({scalar} % 5)))"),
            Kind::Matrix if self.rng.bool() => {
                let columns = ["k", "2", "(k + 1)"][self.rng.usize(..3)];
                format!("(map (map (+ {scalar})) (tabulate_2d ({scalar} % 4) {columns} (-)))")
            }
            _ => name.clone(),
        }
    }

    /// A size that is constant, the same in all threads, or neither.
    fn size(&mut self, fuel: u32) -> String {
        match self.rng.u8(..5) {
            0 => self.rng.u8(..4).to_string(),
            1 => "k".into(),
            _ => format!("({} % 5)", self.expression(Kind::Scalar, fuel)),
        }
    }

    fn expand(&mut self, template: &str, fuel: u32) -> String {
        let mut shares = vec![0; template.matches(['S', 'V', 'M', 'N']).count()];
        for _ in 0..fuel {
            *self.rng.choice(&mut shares).expect("a template has a hole") += 1;
        }
        self.names += 1;
        let (id, mut text, mut chars) = (self.names, String::new(), template.chars().peekable());
        let mut outer = vec![self.scope.clone()];
        while let Some(c) = chars.next() {
            let mut share = || shares.pop().expect("each hole has a share");
            match c {
                'S' => text += &self.expression(Kind::Scalar, share()),
                'V' => text += &self.expression(Kind::Vector, share()),
                'M' => text += &self.expression(Kind::Matrix, share()),
                'N' => text += &self.size(share()),
                '^' => {
                    let name: String = chars.by_ref().take_while(|&c| c != ' ').collect();
                    let kind = "xvm".find(&name[..1]).expect("a variable's name tells its kind");
                    self.scope[kind].push(format!("{name}_{id}"));
                }
                'x' | 'v' | 'm' | 'n' if let Some(digit) = chars.next_if(char::is_ascii_digit) => {
                    text += &format!("{c}{digit}_{id}");
                }
                _ => text.push(c),
            }
            match c {
                '(' => outer.push(self.scope.clone()),
                ')' => self.scope = outer.pop().expect("parentheses match"),
                _ => {}
            }
        }
        self.scope = outer.swap_remove(0);
        text
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.rng.usize(..items.len())]
    }
}
