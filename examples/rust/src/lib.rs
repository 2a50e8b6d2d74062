//! The programs that `docs/rust.md` and the tests call.

algiz_runtime::include_program!(pub kernels);
algiz_runtime::include_program!(pub shapes);

#[cfg(doctest)]
#[doc = include_str!("../../../docs/rust.md")]
struct Manual;

/// Were a comment of the program's to become a test, it would fail here.
#[cfg(doctest)]
mod comments {
    algiz_runtime::include_program!(awkward_names);
}
