//! algiz.
