//! The verifier of algiz.
