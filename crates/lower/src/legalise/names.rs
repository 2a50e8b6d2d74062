//! Identifiers that every language takes as they are. They keep only the ASCII letters and digits of
//! a text, which may come from the user's program.

use algiz_plan::{Api, Interface};

/// Longer than any reserved word, even less one word of its own.
const MAX_NAME: usize = 64;

/// Unique by `prefix` and `index`.
pub fn identifier(prefix: char, index: usize, text: &str) -> String {
    finished(words(text).take(4).fold(format!("{prefix}{index}"), |name, word| name + "_" + word))
}

/// The name of the kernel that follows the `earlier` ones.
///
/// A shader's name is that of a file too, so it depends only on `text` and on how often that has
/// come up. C has one scope for kernels and all else, so there a prefix keeps them apart.
pub fn kernel_name(text: &str, api: Api, earlier: &[Interface]) -> String {
    let mut room = MAX_NAME;
    let fits = |word: &&str| room.checked_sub(word.len() + 1).map(|left| room = left).is_some();
    let stem = words(text).take_while(fits).collect::<Vec<_>>().join("_").to_ascii_lowercase();
    let is_safe = stem.contains('_') && stem.starts_with(|first: char| first.is_ascii_alphabetic());
    let stem = match api == Api::Wgpu && is_safe {
        true => stem,
        false => identifier('k', earlier.len(), text).trim_end_matches('_').to_ascii_lowercase(),
    };
    let taken = earlier.iter().map(|it| &it.name).filter(|name| name.starts_with(&stem));
    let taken: std::collections::HashSet<_> = taken.collect();
    let later = (2..).map(|count| format!("{stem}_{}", ordinal(count)));
    let mut names = [finished(stem.clone())].into_iter().chain(later);
    names.find(|name| !taken.contains(name)).expect("the names never end")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
    words.filter(|word| (1..24).contains(&word.len()))
}

/// naga ends a name so, and an entry point must keep the name that the interface gives it.
fn finished(name: String) -> String {
    if name.ends_with(|last: char| last.is_ascii_digit()) { name + "_" } else { name }
}

fn ordinal(count: usize) -> String {
    let suffix = match (count % 100, count % 10) {
        (11..=13, _) | (_, 0 | 4..) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        _ => "rd",
    };
    format!("{count}{suffix}")
}
