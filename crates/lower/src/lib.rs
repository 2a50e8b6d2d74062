//! Fusion, flattening and scheduling for algiz.
