//! The host plan and bundle format of algiz.
