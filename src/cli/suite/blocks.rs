//! The grammar of test blocks, as in the manual of `futhark test`.

use std::path::Path;

use super::{Case, Dataset, Expected, Suite};

/// A line, and what is wrong there.
type Parsed<T = ()> = Result<T, (usize, String)>;

/// A block is a run of comments from the start of their lines, after one that holds only `==`.
pub fn parse(source: &str, folder: &Path) -> Parsed<Suite> {
    let mut suite = Suite::default();
    let mut lines = source.lines().map(|line| line.strip_prefix("--")).zip(1..);
    while let Some((_, line)) = lines.find(|(comment, _)| comment.map(str::trim) == Some("==")) {
        let text: Vec<_> = lines.by_ref().map_while(|(comment, _)| comment).collect();
        let text = text.join("\n");
        Block { text: &text, rest: &text, first_line: line + 1, folder }.items(&mut suite)?;
    }
    Ok(suite)
}

struct Block<'a> {
    text: &'a str,
    rest: &'a str,
    first_line: usize,
    folder: &'a Path,
}

impl<'a> Block<'a> {
    fn items(&mut self, suite: &mut Suite) -> Parsed {
        let words = |text: &str| text.split_whitespace().map(String::from).collect::<Vec<_>>();
        let mut entries = words("main");
        while !self.skip_space().is_empty() {
            if self.eat("tags") {
                suite.tags.extend(words(self.braces()?));
            } else if self.eat("entry:") {
                entries = words(self.rest_of_line());
            } else if self.eat("error:") {
                suite.rejection = Some(self.rest_of_line().into());
            } else if self.eat("warning:") || self.eat("property:") {
                self.rest_of_line();
            } else if self.eat("structure") {
                // It counts nodes in the IR of Futhark's own compiler.
                self.word();
                self.braces()?;
            } else {
                suite.cases.push(self.case(entries.clone())?);
            }
        }
        Ok(())
    }

    fn case(&mut self, entries: Vec<String>) -> Parsed<Case> {
        let line = self.line();
        let name = self.eat("\"").then(|| self.until(|c| c == '"').into());
        self.eat("\"");
        let mut tags = Vec::new();
        while !self.eat("input") {
            match self.word() {
                "" => return Err((line, "expected `input`, `tags`, `entry:` or `error:`".into())),
                tag => tags.push(tag.to_string()),
            }
        }
        let input = match (tags.last().map(String::as_str), self.dataset()?) {
            (Some("script"), _) => Dataset::Script,
            (Some("random"), Dataset::Text(types)) => Dataset::Random(types),
            (_, input) => input,
        };
        let expected = if self.eat("output") {
            Expected::Output(self.dataset()?)
        } else if self.eat("auto") {
            self.require("output").map(|()| Expected::Auto)?
        } else if self.eat("error:") {
            Expected::Error(self.rest_of_line().into())
        } else {
            Expected::Success
        };
        Ok(Case { line, name, tags, entries, input, expected })
    }

    fn dataset(&mut self) -> Parsed<Dataset> {
        if !self.eat("@") {
            return Ok(Dataset::Text(self.braces()?.into()));
        }
        self.skip_space();
        Ok(Dataset::File(self.folder.join(self.until(char::is_whitespace))))
    }

    /// The text between a pair of braces. It may hold strings and further pairs.
    fn braces(&mut self) -> Parsed<&'a str> {
        self.require("{")?;
        let (line, mut depth, mut in_string, mut is_escaped) = (self.line(), 1, false, false);
        let inside = self.until(|c| {
            match c {
                '"' if !is_escaped => in_string = !in_string,
                '{' if !in_string => depth += 1,
                '}' if !in_string => depth -= 1,
                _ => {}
            }
            is_escaped = c == '\\' && !is_escaped;
            depth == 0
        });
        if self.eat("}") { Ok(inside) } else { Err((line, "this `{` is never closed".into())) }
    }

    fn word(&mut self) -> &'a str {
        self.skip_space();
        self.until(|c| !is_in_word(c))
    }

    fn rest_of_line(&mut self) -> &'a str {
        self.until(|c| c == '\n').trim()
    }

    fn until(&mut self, is_end: impl FnMut(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(is_end).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// Skips space and comments within the comment, and shows what is left.
    fn skip_space(&mut self) -> &'a str {
        loop {
            self.rest = self.rest.trim_start();
            if !self.rest.starts_with("--") {
                return self.rest;
            }
            self.rest_of_line();
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_whole = |rest: &&str| !(token.ends_with(is_in_word) && rest.starts_with(is_in_word));
        let after = self.skip_space().strip_prefix(token).filter(is_whole);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn require(&mut self, token: &str) -> Parsed {
        if self.eat(token) { Ok(()) } else { Err((self.line(), format!("expected `{token}`"))) }
    }

    fn line(&self) -> usize {
        self.first_line + self.text[..self.text.len() - self.rest.len()].matches('\n').count()
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '-'
}
