//! Rust's identifiers and documentation, from any text.

use std::collections::HashSet;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return self static struct super trait true try type typeof unsafe unsized use virtual where \
    while yield Self Program clone";

/// The names that one scope has given out.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn value(&mut self, text: &str) -> String {
        self.unique(words(text).collect::<Vec<_>>().join("_").to_ascii_lowercase(), "x")
    }

    pub fn ty(&mut self, text: &str) -> String {
        let capitalised = words(text).map(|word| word[..1].to_ascii_uppercase() + &word[1..]);
        self.unique(capitalised.collect(), "X")
    }

    fn unique(&mut self, mut name: String, first: &str) -> String {
        if !name.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
            name.insert_str(0, first);
        }
        while KEYWORDS.split(' ').any(|keyword| keyword == name) || !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}

pub fn module_name(stem: &str) -> String {
    Names::default().value(stem)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// Attributes that show `text`. It may have code spans, but no links, HTML or blocks of code, since
/// rustdoc would run those as tests.
pub fn documentation(text: &str) -> String {
    let line = |line: &str| {
        let has_spans = !line.contains("``")
            && !line.contains('\\')
            && line.matches('`').count().is_multiple_of(2);
        let (mut escaped, mut in_span) = (String::from(" "), false);
        for letter in line.split_whitespace().collect::<Vec<_>>().join(" ").chars() {
            in_span ^= has_spans && letter == '`';
            if !in_span && ("<>[]~\\&".contains(letter) || letter == '`' && !has_spans) {
                escaped.push('\\');
            }
            escaped.push(letter);
        }
        format!("    #[doc = {escaped:?}]\n")
    };
    text.lines().map(line).collect()
}

/// Likewise for an item of the module, after an empty line.
pub fn item_documentation(text: &str) -> String {
    documentation(text).lines().flat_map(|line| ["\n", line.trim_start()]).collect::<String>()
        + "\n"
}
