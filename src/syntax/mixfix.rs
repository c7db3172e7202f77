//! Mixfix forms, such as `when_then_else_`.

use std::sync::Arc;

use super::ast::Fixity;
use super::is_name;
use super::name::{Interner, Name};

/// Words with a hole between each two, and perhaps one at either end.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Mixfix {
    pub words: Arc<[Name]>,
    pub starts_with_hole: bool,
    pub ends_with_hole: bool,
    pub fixity: Fixity,
}

/// The words of a form, as they are written. Two holes in a row have an empty one between them.
pub fn words_of(form: &str) -> impl Iterator<Item = &str> {
    let form = form.strip_prefix('_').unwrap_or(form);
    form.strip_suffix('_').unwrap_or(form).split('_')
}

/// Why a text is no form, if it is none.
pub(super) fn flaw(form: &str) -> Option<String> {
    words_of(form).find(|word| !is_name(word)).map(|word| match word {
        "" => "two holes of a form need a word between them".to_owned(),
        _ => format!("`{word}` is not a name, so it cannot be a word of a form"),
    })
}

impl Mixfix {
    pub fn new(form: Name, fixity: Fixity, names: &Interner) -> Mixfix {
        let form = names.text(form);
        let words = words_of(&form).map(|word| names.intern(word)).collect();
        Mixfix { words, starts_with_hole: form.starts_with('_'), ends_with_hole: form.ends_with('_'), fixity }
    }

    pub fn holes(&self) -> usize {
        self.words.len() - 1 + usize::from(self.starts_with_hole) + usize::from(self.ends_with_hole)
    }

    pub fn is_closed(&self) -> bool {
        !self.starts_with_hole && !self.ends_with_hole
    }
}
