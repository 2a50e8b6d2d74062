//! Source texts and positions in them.

use std::fmt;
use std::ops::{Index, Range};
use std::sync::Arc;

use crate::{Arena, Id};

pub type FileId = Id<SourceFile>;

/// A range of bytes in the decoded text of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

/// Every file of one compilation, the prelude's included.
#[derive(Clone, Debug, Default)]
pub struct Sources(Arena<SourceFile>);

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path as the user would write it.
    pub name: String,
    pub text: Arc<str>,
    pub is_prelude: bool,
    line_starts: Vec<u32>,
}

/// Where a span starts. Lines and columns count from 1, columns in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
    /// The whole line, without its end.
    pub text: &'a str,
}

impl Span {
    /// The smallest span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Self) -> bool {
        self.file == other.file && self.to(other) == self
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Sources {
    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.0.values()
    }

    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        let text = text.into();
        let after_ends = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_ends).collect();
        self.0.push(SourceFile { name: name.into(), text, is_prelude: false, line_starts })
    }

    pub fn add_prelude(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        let file = self.add(name, text);
        self.0[file].is_prelude = true;
        file
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.0.iter()
    }

    pub fn text(&self, span: Span) -> &str {
        &self[span.file].text[span.range()]
    }

    pub fn locate(&self, span: Span) -> Location<'_> {
        let file = &self[span.file];
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        let start = file.line_starts[line - 1] as usize;
        let before = &file.text[start..span.start as usize];
        Location {
            file: &file.name,
            line: line as u32,
            column: before.chars().count() as u32 + 1,
            text: file.text[start..].lines().next().unwrap_or(""),
        }
    }
}

impl Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, file: FileId) -> &SourceFile {
        &self.0[file]
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
