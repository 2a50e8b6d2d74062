//! The Futhark parser of algiz.
