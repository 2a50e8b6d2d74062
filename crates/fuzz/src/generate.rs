//! Expands the rules of the grammar at random.

use fastrand::Rng;

use crate::grammar::{Class, INTEGER_TYPES, KNOWN_OPERATORS, Rule, Sort, relying_on, tokens};
use crate::input::Precondition;
use crate::tree::{Expr, Part};

/// The letters that start names, each for its own kind of value.
const NAME_LETTERS: &str = "xvmwnf";

/// The body of an entry, made of about `fuel` rules that are plain or of these `classes`.
pub fn body(
    rng: &mut Rng,
    precondition: Option<Precondition>,
    classes: &[Class],
    fuel: u32,
) -> Expr {
    let scope = [('x', "k"), ('v', "xs")].map(|(kind, name)| (kind, name.to_string())).into();
    let mut generator = Generator { rng, classes, scope, names: 0 };
    match precondition {
        Some(it) => generator.expand(Sort::Result, Class::Plain, relying_on(it), fuel - 1),
        None => generator.expression(Sort::Result, fuel),
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    classes: &'a [Class],
    /// The names that holes may use, each with the letter of its kind, innermost last.
    scope: Vec<(char, String)>,
    names: u32,
}

impl Generator<'_> {
    fn expression(&mut self, sort: Sort, fuel: u32) -> Expr {
        let rules = sort.rules();
        if fuel == 0 && !rules.leaves.is_empty() {
            let text = self.choose(rules.leaves);
            return self.expand(sort, Class::Plain, text, 0);
        }
        loop {
            let class = self.class(sort);
            let rule = self.choose(rules.of(class));
            let text = self.resolve(rule);
            // A rule costs fuel if it could otherwise lead back to its own sort for ever.
            let costs = !rules.leaves.is_empty() || holes(&text).any(|(_, hole)| hole >= sort);
            if let Some(fuel) = fuel.checked_sub(costs.into()) {
                let is_plain = rules.plain.iter().any(|&(_, plain)| plain == rule);
                return self.expand(sort, if is_plain { Class::Plain } else { class }, &text, fuel);
            }
        }
    }

    fn class(&mut self, sort: Sort) -> Class {
        let rules = sort.rules();
        if rules.plain.is_empty() {
            return Class::Lawless;
        }
        let is_drawn = |class: &Class| !rules.of(*class).is_empty() && self.rng.u8(..5) < 2;
        self.classes.iter().copied().find(is_drawn).unwrap_or(Class::Plain)
    }

    fn choose(&mut self, rules: &[Rule]) -> &'static str {
        let mut ticket = self.rng.u32(..rules.iter().map(|&(weight, _)| weight).sum::<u32>());
        for &(weight, text) in rules {
            match ticket.checked_sub(weight) {
                Some(rest) => ticket = rest,
                None => return text,
            }
        }
        unreachable!("the ticket is below the sum of the weights")
    }

    /// Picks among a rule's alternatives, and picks its operators and its type.
    fn resolve(&mut self, rule: &str) -> String {
        let mut text = String::new();
        for (at, piece) in rule.split('`').enumerate() {
            let choices: Vec<_> = piece.split(';').map(str::trim).collect();
            text += if at % 2 == 0 { piece } else { self.pick(&choices) };
        }
        let text: String = tokens(&text)
            .map(|token| if token == "K" { self.pick(KNOWN_OPERATORS) } else { token })
            .collect();
        let ty = self.pick(INTEGER_TYPES);
        tokens(&text).map(|token| if token == "T" { ty } else { token }).collect()
    }

    fn expand(&mut self, sort: Sort, class: Class, text: &str, fuel: u32) -> Expr {
        let text = &self.resolve(text);
        let mut shares = self.share(text, fuel).into_iter();
        let mut expr = Expr { sort, class, parts: vec![], children: vec![], binds: vec![] };
        let (mut filled, mut names) = (Vec::new(), Vec::new());
        let mut scopes = vec![self.scope.len()];
        let mut tokens = tokens(text).peekable();
        while let Some(token) = tokens.next() {
            if let Some(hole) = Sort::of_hole(token) {
                let earlier = filled.iter().position(|&it| it == token && token.len() > 1);
                expr.parts.push(Part::Child(earlier.unwrap_or(filled.len())));
                if earlier.is_none() {
                    filled.push(token);
                    expr.children.push(self.expression(hole, shares.next().unwrap_or(0)));
                }
            } else if let Some(name) = tokens.next_if(|next| token == "^" && is_new_name(next)) {
                let entry = (char::from(name.as_bytes()[0]), self.rename(name, &mut names));
                self.scope.push(entry);
                tokens.next_if_eq(&" ");
            } else {
                match token {
                    "(" => scopes.push(self.scope.len()),
                    ")" => self.scope.truncate(scopes.pop().expect("parentheses match")),
                    _ => {}
                }
                let word = self.word(token, &mut names);
                match expr.parts.last_mut() {
                    Some(Part::Text(text)) => *text += &word,
                    _ => expr.parts.push(Part::Text(word)),
                }
            }
        }
        self.scope.truncate(scopes[0]);
        expr.binds = names.into_iter().map(|(_, name)| name).collect();
        expr
    }

    /// Deals `fuel` among the holes of `text`. Sizes and operators do well with little.
    fn share(&mut self, text: &str, fuel: u32) -> Vec<u32> {
        let mut distinct: Vec<(&str, Sort)> = Vec::new();
        for hole in holes(text) {
            if hole.0.len() == 1 || !distinct.contains(&hole) {
                distinct.push(hole);
            }
        }
        let tickets = distinct.iter().enumerate().flat_map(|(at, &(_, sort))| {
            let is_minor = matches!(sort, Sort::Size | Sort::Predicate) || sort.is_monoid();
            std::iter::repeat_n(at, if is_minor { 1 } else { 3 })
        });
        let (tickets, mut shares) = (Vec::from_iter(tickets), vec![0; distinct.len()]);
        for _ in 0..fuel {
            if let Some(&at) = self.rng.choice(&tickets) {
                shares[at] += 1;
            }
        }
        shares
    }

    fn word<'t>(&mut self, token: &'t str, names: &mut Vec<(&'t str, String)>) -> String {
        if is_new_name(token) {
            return self.rename(token, names);
        }
        let is_in_scope =
            |(kind, _): &&(char, String)| token.len() == 1 && token.starts_with(*kind);
        self.scope.iter().rfind(is_in_scope).map_or(token, |(_, name)| name).into()
    }

    /// The name in the program for `name` in a rule, whose earlier ones are in `names`.
    fn rename<'t>(&mut self, name: &'t str, names: &mut Vec<(&'t str, String)>) -> String {
        if let Some((_, renamed)) = names.iter().find(|(it, _)| *it == name) {
            return renamed.clone();
        }
        self.names += 1;
        // Without the underscore, the 32nd function would hide the module `f32`.
        let renamed = format!("{}_{}", &name[..1], self.names);
        names.push((name, renamed.clone()));
        renamed
    }

    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.rng.usize(..choices.len())]
    }
}

fn holes(text: &str) -> impl Iterator<Item = (&str, Sort)> {
    tokens(text).filter_map(|token| Some((token, Sort::of_hole(token)?)))
}

fn is_new_name(token: &str) -> bool {
    matches!(token.as_bytes(), &[letter, b'1'..=b'9'] if NAME_LETTERS.contains(char::from(letter)))
}
