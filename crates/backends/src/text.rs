//! Source text with braces, written a line at a time.

use std::fmt::{Display, Write};

/// Past this depth lines are indented no further, so that the text grows only with its lines.
const MAX_INDENT: usize = 24;

#[derive(Default)]
pub struct Text {
    text: String,
    depth: usize,
}

pub fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Text {
    pub fn line(&mut self, line: impl Display) {
        let indent = 2 * self.depth.min(MAX_INDENT);
        writeln!(self.text, "{:indent$}{line}", "").expect("a string takes any text");
    }

    pub fn open(&mut self, head: impl Display) {
        self.open_with(format!("{head} {{").trim_start());
    }

    pub fn open_with(&mut self, line: impl Display) {
        self.line(line);
        self.depth += 1;
    }

    pub fn otherwise(&mut self) {
        self.depth -= 1;
        self.open("} else");
    }

    pub fn close(&mut self) {
        self.close_with("}");
    }

    pub fn close_with(&mut self, line: &str) {
        self.depth -= 1;
        self.line(line);
    }
}

impl From<&str> for Text {
    fn from(start: &str) -> Self {
        Self { text: start.into(), depth: 0 }
    }
}

impl From<Text> for String {
    fn from(text: Text) -> Self {
        text.text
    }
}
