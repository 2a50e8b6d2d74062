//! The Futhark type checker and specialiser of algiz.
