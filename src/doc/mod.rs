//! Programs for reading: a static site, and LaTeX. All that it shows was found by `ide/`.
//!
//! [`drawing`] needs no file, no thread and no feature.

pub mod drawing;
mod html;
mod phrases;

#[cfg(any(feature = "cli", feature = "web"))]
pub mod chapter;
#[cfg(feature = "cli")]
pub mod latex;
#[cfg(feature = "cli")]
pub mod site;

#[cfg(feature = "cli")]
pub use chapter::Chapter;
