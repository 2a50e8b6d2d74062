//! The shader printers of algiz.
