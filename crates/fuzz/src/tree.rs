//! A generated expression, kept as the tree of the rules that made it so that it can be shrunk.

use std::fmt;

use crate::grammar::{Class, Sort, tokens};

#[derive(Clone, Debug)]
pub struct Expr {
    pub sort: Sort,
    pub class: Class,
    pub parts: Vec<Part>,
    pub children: Vec<Expr>,
    /// The names that this node binds. No other node binds them.
    pub binds: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Part {
    Text(String),
    /// A child may be shown at several places, which then stay alike as it shrinks.
    Child(usize),
}

impl Expr {
    pub fn leaf(sort: Sort, text: &str) -> Self {
        let parts = vec![Part::Text(text.into())];
        Self { sort, class: Class::Plain, parts, children: Vec::new(), binds: Vec::new() }
    }

    pub fn has(&self, class: Class) -> bool {
        self.class == class || self.children.iter().any(|child| child.has(class))
    }

    pub fn mentions(&self, name: &str) -> bool {
        let is_here =
            |part: &Part| matches!(part, Part::Text(text) if tokens(text).any(|it| it == name));
        self.parts.iter().any(is_here) || self.children.iter().any(|child| child.mentions(name))
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.parts.iter().try_for_each(|part| match part {
            Part::Text(text) => f.write_str(text),
            Part::Child(at) => {
                let child = &self.children[*at];
                let text = child.to_string();
                let is_bare =
                    self.parts.len() == 1 || child.sort.is_monoid() || tokens(&text).count() == 1;
                if is_bare { f.write_str(&text) } else { write!(f, "({text})") }
            }
        })
    }
}
