//! Finding one's way: what a name is and where it is used, what can be typed here, and what was inferred.

mod completion;
mod decoration;
mod hover;
mod project;
mod symbols;

use std::path::PathBuf;

pub use hover::Paragraph;
pub use project::Project;
pub use symbols::{Symbol, symbols};

use crate::driver::{Session, Source};

/// The same for two texts of one file.
pub fn identity(source: &Source) -> PathBuf {
    source.path.as_deref().map_or_else(|| format!("<{}>", source.name).into(), Session::canonical)
}
