//! Random index programs, and mutants of written ones.
//!
//! Both lean toward programs that are nearly right, since only a proof can be wrong.

use fastrand::Rng;

/// The text of one entry, as it grows.
struct Writer<'r> {
    rng: &'r mut Rng,
    /// What is in scope: scalars of type `i64`, and arrays of them with their sizes.
    scalars: Vec<String>,
    arrays: Vec<(String, String)>,
    names: usize,
}

pub fn program(name: &str, rng: &mut Rng) -> String {
    let scalars = ["n", "m", "a", "b"].map(String::from).into();
    let arrays = [("xs", "n"), ("ys", "m")].map(|(name, size)| (name.into(), size.into())).into();
    let mut writer = Writer { rng, scalars, arrays, names: 0 };
    let (xs, ys) = (writer.property("xs", "m"), writer.property("ys", "n"));
    let a = writer.pick(&["true", "true", "Range a (0, n)", "Range a (1, m + 1)", "a >= 0"]);
    let mut text = format!(
        "entry {name} [n] [m] (xs: {{[n]i64 | \\xs -> {xs}}}) (ys: {{[m]i64 | \\ys -> {ys}}})\n  \
         (a: {{i64 | \\a -> {a}}}) (b: i64) (fs: [n]f32) =\n"
    );
    for _ in 0..writer.rng.usize(1..5) {
        text += &writer.binding();
    }
    let (array, size) = writer.arrays[writer.arrays.len() - 1].clone();
    let result = match writer.rng.u8(..4) {
        0 => {
            format!("let r: {{[{size}]i64 | \\r -> {}}} = {array} in r", writer.property("r", "n"))
        }
        1 => format!("map (\\e -> {}[e]) {array}", writer.array().0),
        _ => format!("map (\\e -> {}) {array}", writer.with(&["e"], |it| it.read(1))),
    };
    format!("{text}  in {result}\n")
}

impl Writer<'_> {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].into()
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    /// The later of two draws, so that a program builds on what it has made.
    fn recent(&mut self, count: usize) -> usize {
        self.rng.usize(..count).max(self.rng.usize(..count))
    }

    fn array(&mut self) -> (String, String) {
        let place = self.recent(self.arrays.len());
        self.arrays[place].clone()
    }

    fn with<R>(&mut self, names: &[&str], body: impl FnOnce(&mut Self) -> R) -> R {
        self.scalars.extend(names.iter().map(|&name| name.into()));
        let result = body(self);
        self.scalars.truncate(self.scalars.len() - names.len());
        result
    }

    fn property(&mut self, array: &str, size: &str) -> String {
        let properties = [
            "true",
            "Range @ (0, #)",
            "Range @ (0, #)",
            "Range @ (0, # + 1)",
            "Range @ (0, inf)",
            "Range @ (0, 2)",
            "Range @ (-1, #)",
            "Range @ (0, # + 1) && Monotonic (<=) @",
            "Monotonic (<) @",
            "Injective @",
            "InjectiveRCD @ (0, # - 1)",
            "Permutation @",
            "Range @ (0, inf) && i64.sum @ == #",
        ];
        self.pick(&properties).replace('@', array).replace('#', size)
    }

    fn number(&mut self, depth: u32) -> String {
        if depth == 0 {
            let place = self.recent(self.scalars.len());
            return match self.rng.u8(..16) {
                0 => self.pick(&["i64.highest", "i64.lowest", "63", "64", "255", "4294967296"]),
                1..5 => self.pick(&["0", "1", "1", "2", "3", "(-1)"]),
                _ => self.scalars[place].clone(),
            };
        }
        let (x, y) = (self.number(depth - 1), self.number(0));
        match self.rng.u8(..19) {
            16 => self.converted(&x),
            17 => {
                let counts = [
                    "i64.popc $",
                    "i64.clz $",
                    "i64.ctz $",
                    "7 - u8.clz (u8.i64 $)",
                    "u8.popc (u8.i64 $)",
                ];
                format!("(i64.i32 ({}))", self.pick(&counts).replace('$', &x))
            }
            18 => {
                let rows = [(); 4].map(|()| self.rng.i8(-1..4).to_string()).join(", ");
                let forms = [
                    &format!("([{rows}])[$ & 3]")[..],
                    "$ * ($ + 1) / 2 + @",
                    "$ * ($ - 1) / 2 + @",
                ];
                format!("({})", self.pick(&forms).replace('$', &x).replace('@', &y))
            }
            0..3 => x,
            3..7 => format!("({x} {} {y})", self.pick(&["+", "-"])),
            7..10 => {
                let operators = ["*", "/", "%", "//", "%%", "&", "|", "^", "<<", ">>", "i64.>>>"];
                format!("({x} {} {y})", self.pick(&operators))
            }
            10 => format!("(i64.{} {x} {y})", self.pick(&["min", "max"])),
            11 => format!("({} {x})", self.pick(&["i64.abs", "i64.sgn", "i64.neg", "i64.not"])),
            12 => {
                format!("(i64.@ (@.i64 {x}))").replace('@', &self.pick(&["i8", "u8", "i32", "u64"]))
            }
            13 => format!("(if {} then {x} else {y})", self.condition(depth - 1)),
            14 => format!("(i64.bool ({}))", self.condition(depth - 1)),
            _ => self.read(depth - 1),
        }
    }

    /// A float as an integer, behind a guard or a clamp that may just keep it below `n`, `m` or 4.
    fn converted(&mut self, seed: &str) -> String {
        let float =
            self.pick(&["f32.sum fs", "f32.sum fs * 0.5", "f32.i64 $ / 2", "f32.i64 $ - 0.25"]);
        let limit =
            self.pick(&["4", "3", "f32.i64 n", "f32.i64 m", "f32.i64 n - 1", "f32.i64 (m - 1)"]);
        let bounded = self.pick(&[
            "if f >= 0 && f < # then f else 0",
            "if f > -1 && f <= # then f else 0",
            "if f < 0 || f >= # then 0 else f",
            "f32.max 0 (f32.min f (#))",
            "f32.min (#) (f32.abs f)",
            "if f >= 0 && f < 1 then f * (#) else 0",
            "if f32.abs f <= 1 then (f + 1) * 1.5 + 0.5 else 0",
        ]);
        let rounding = self.pick(&["id", "id", "f32.floor", "f32.ceil", "f32.round"]);
        let text = format!("(let f = {float} in i64.f32 ({rounding} ({bounded})))");
        text.replace('#', &limit).replace('$', seed)
    }

    /// Where a counting sort of `keys`, of which there are `size`, may put each of them.
    fn slots_by_bucket(&mut self, keys: &str, size: &str) -> String {
        let counts = self.pick(&[
            "hist (+) 0 4 ks (replicate # 1)",
            "hist (+) 0 4 ks (replicate # 1)",
            "hist (+) 0 4 (map (/ 2) ks) (replicate # 1)",
            "reduce (map2 (+)) (replicate 4 0) hot",
        ]);
        let start = self.pick(&[
            "ends[k] - counts[k]",
            "ends[k] - counts[k]",
            "if k == 0 then 0 else ends[k - 1]",
            "ends[k]",
        ]);
        let (step, from) =
            (self.pick(&["1", "1", "1", "0", "2"]), self.pick(&["0", "0", "0", "1"]));
        let slots = self.pick(&[
            &format!("(loop (next, to) = (starts, replicate # 0) for i < # do \
                      let p = next[ks[i]] in (next with [ks[i]] = p + {step}, to with [i] = p)).1"),
            &format!("map2 (\\k r -> starts[k] + r[k] - {step}) ks (scan (map2 (+)) (replicate 4 {from}) hot)"),
            &format!("map2 (\\k i -> starts[k] + (scan (+) {from} (map (\\c -> i64.bool (c == k)) ks))[i] - {step}) ks (iota #)"),
        ]);
        format!(
            "let ks = map (% 4) {keys} let hot = map (\\k -> tabulate 4 (\\c -> i64.bool (c == k))) ks \
             let counts = {counts} let ends = scan (+) 0i64 counts \
             let starts = tabulate 4 (\\k -> {start}) let to = {slots} \
             in (let _ = scatter (replicate # 0) to (iota #) in to)"
        )
        .replace('#', size)
    }

    fn condition(&mut self, depth: u32) -> String {
        let relation = self.pick(&["<", "<=", "==", "!=", ">", ">="]);
        match self.rng.u8(..8) {
            0 => format!("f32.i64 {} {relation} f32.sum fs", self.number(0)),
            1 => format!("{} % 2 == 0", self.number(depth)),
            _ => format!("{} {relation} {}", self.number(depth), self.number(0)),
        }
    }

    /// An element of some array, behind a guard that may just suffice.
    fn read(&mut self, depth: u32) -> String {
        let (array, size) = self.array();
        let reads = [
            "@[$]",
            "if 0 <= $ && $ < # then @[$] else 0",
            "if 0 <= $ && $ <= # then @[$] else 0",
            "if $ < # then @[$] else 0",
            "if $ >= 0 then @[$] else 0",
            "if $ > 0 then @[$ - 1] else 0",
            "if $ + 1 < # then @[$ + 1] else 0",
            "if $ >= 0 && $ + 1 <= # then @[$] else 0",
            "if # > 0 then @[$ % #] else 0",
            "if # > 0 then @[$ % (# + 1)] else 0",
            "if # > 0 then @[$ %% #] else 0",
            "if # > 0 then @[$ & (# - 1)] else 0",
            "if # > 0 then @[i64.min (# - 1) (i64.max 0 $)] else 0",
            "if i64.abs $ < # then @[i64.abs $] else 0",
            "if u64.i64 $ < u64.i64 # then @[$] else 0",
            "@[# - 1 - $]",
            "if # > 3 then @[$] else 0",
        ];
        let read = self.pick(&reads).replace('@', &array).replace('#', &size);
        format!("({})", read.replace('$', &self.number(depth)))
    }

    fn fold(&mut self) -> String {
        self.pick(&[
            "(+) 0",
            "(+) 0",
            "(+) 0",
            "(+) 1",
            "i64.max 0",
            "i64.max i64.lowest",
            "i64.min n",
            "(\\p q -> if q == 0 then p else q) 0",
            "(-) 0",
            "(|) 0",
        ])
    }

    fn binding(&mut self) -> String {
        let (name, (array, size), (other, other_size)) = (self.name(), self.array(), self.array());
        let flags = self.with(&["e"], |it| format!("(\\e -> {})", it.condition(1)));
        let (text, size) = match self.rng.u8(..19) {
            18 => (format!("({})", self.slots_by_bucket(&array, &size)), Some(size)),
            0 | 1 => {
                let element = self.with(&["i", "i"], |it| it.number(2));
                (format!("tabulate {size} (\\i -> {element})"), Some(size))
            }
            2 => (
                format!("map (\\e -> {}) {array}", self.with(&["e"], |it| it.number(2))),
                Some(size),
            ),
            3 => (format!("scan {} {array}", self.fold()), Some(size)),
            4 | 5 => {
                let counts = format!("scan {} (map ({flags} >-> i64.bool) {array})", self.fold());
                let slot = self.pick(&["c - 1", "c", "c - 1", "c - 2"]);
                let none = self.pick(&["-1", "0", "c"]);
                (
                    format!(
                        "map2 (\\e c -> if {flags} e then {slot} else {none}) {array} ({counts})"
                    ),
                    Some(size),
                )
            }
            6 | 7 => {
                let values = self.pick(&["(iota #)", "(replicate # a)", "@", "(map (/ 2) @)"]);
                let values = values.replace('@', &array).replace('#', &size);
                (format!("scatter (copy {other}) {array} {values}"), Some(other_size))
            }
            8 => (
                format!("hist {} {other_size} {array} (iota {size})", self.fold()),
                Some(other_size),
            ),
            9 => (format!("reduce {} {array}", self.fold()), None),
            10 => (self.repeat(&size), None),
            11 => {
                let (at, value) = self.with(&["i"], |it| (it.number(1), it.number(1)));
                let write =
                    format!("if 0 <= {at} && {at} < {size} then w with [{at}] = {value} else w");
                (format!("loop w = copy {array} for i < {other_size} do {write}"), Some(size))
            }
            12 => (format!("rotate {} (reverse {array})", self.number(0)), Some(size)),
            13 => {
                let add = "(\\(f, p) (g, q) -> (f || g, if g then q else p + q)) (false, 0)";
                let pairs =
                    format!("(map (\\e -> ({flags} e, {})) {array})", self.pick(&["1", "e"]));
                (format!("map (.1) (scan {add} {pairs})"), Some(size))
            }
            14 => (self.number(3), None),
            _ => {
                let (from, to) = (self.number(1), self.number(1));
                let made = self.pick(&[
                    &format!("filter {flags} {array}"),
                    &format!("filter {flags} (iota {size})"),
                    &format!("{array} ++ {other}"),
                    &format!("{array}[{from}:{to}]"),
                    &format!("{array}[{from}::-2]"),
                    &format!("{from}..<{to}"),
                    &format!("flatten (tabulate_2d n m (\\i j -> i * {from} + j))"),
                ]);
                self.arrays.push((name.clone(), format!("{name}n")));
                return format!("  let [{name}n] {name}: [{name}n]i64 = {made}\n");
            }
        };
        match size {
            Some(size) => self.arrays.push((name.clone(), size)),
            None => self.scalars.push(name.clone()),
        }
        format!("  let {name} = {text}\n")
    }

    /// A loop over two counters, which reads an array by them.
    fn repeat(&mut self, size: &str) -> String {
        let (p, q) = (self.pick(&["0", "0", "1", "a"]), self.pick(&["#", "# - 1", "0"]));
        let form =
            self.pick(&["for _i < #", "for _i < b", "while p < q", "while p <= q", "while p != q"]);
        let (test, read) = self.with(&["p", "q", "(p + q)"], |it| (it.condition(0), it.read(0)));
        let steps = [
            "(p + 1, q)",
            "(p, q - 1)",
            "(p + 2, q)",
            "((p + q) / 2 + 1, q)",
            "(p, (p + q) / 2)",
            "(p + 1, q + 1)",
        ];
        let (then, otherwise) = (self.pick(&steps), self.pick(&steps));
        let body = format!("if {read} > 0 || {test} then {then} else {otherwise}");
        format!("(loop (p, q) = ({p}, {q}) {form} do {body}).{}", self.rng.u8(..2))
            .replace('#', size)
    }
}

/// Each of these may become the other.
const SWAPS: &[[&str; 2]] = &[
    ["<", "<="],
    [">", ">="],
    ["<", ">"],
    ["==", "!="],
    ["+", "-"],
    ["&&", "||"],
    ["/", "//"],
    ["%", "%%"],
    ["*", "+"],
    ["&", "|"],
    ["true", "false"],
    ["i64.min", "i64.max"],
];

/// `code` with one thing changed: a number or a name off by one, an operator or its operands
/// swapped, one name for another, or a property dropped. The result may not compile.
pub fn mutant(code: &str, rng: &mut Rng) -> String {
    let class = |c: char| match c {
        _ if c.is_alphanumeric() || "_.'".contains(c) => 0,
        _ if "<>=!+-*/%&|^".contains(c) => 1,
        _ => 2,
    };
    let chars: Vec<_> = code.chars().collect();
    let tokens = chars.chunk_by(|&a, &b| class(a) == class(b) && class(a) < 2);
    let mut tokens: Vec<String> = tokens.map(String::from_iter).collect();
    let is_name = |token: &str| {
        token.starts_with(char::is_lowercase)
            && token.len() <= 2
            && !["if", "in", "do", "t"].contains(&token)
    };
    loop {
        let at = rng.usize(2..tokens.len() - 2);
        let token = tokens[at].clone();
        let swaps = SWAPS
            .iter()
            .filter_map(|pair| Some(pair[1 - pair.iter().position(|&it| it == token)?]));
        let swap = rng.choice(swaps.collect::<Vec<_>>());
        let is_operand = |token: &str| token.starts_with(char::is_alphanumeric);
        let is_used = tokens[at - 1] == "[" && is_operand(&tokens[at - 2])
            || [at - 2, at + 2].iter().any(|&near| ["+", "-", "<", "*"].contains(&&*tokens[near]));
        tokens[at] = match (token.parse::<i64>(), swap) {
            (Ok(number), _) => format!("({})", number.saturating_add([-1, 1][rng.usize(..2)])),
            (_, Some(_))
                if rng.u8(..4) == 0
                    && is_operand(&tokens[at - 2])
                    && is_operand(&tokens[at + 2]) =>
            {
                tokens.swap(at - 2, at + 2);
                token
            }
            (_, Some(other)) => other.into(),
            _ if ["Range", "Monotonic", "Injective", "Permutation"].contains(&&*token) => {
                format!("true || {token}")
            }
            _ if is_name(&token) && is_used => {
                let near = &tokens[at.saturating_sub(40)..at];
                match rng.choice(near).filter(|&other| is_name(other) && *other != token) {
                    Some(other) => other.clone(),
                    None => format!("({token} {} 1)", ["+", "-"][rng.usize(..2)]),
                }
            }
            _ => continue,
        };
        return tokens.concat();
    }
}
