//! Scalars, arrays and their external forms for algiz.
