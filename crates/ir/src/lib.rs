//! The intermediate representations and reference interpreter of algiz.
