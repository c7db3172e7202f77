//! Choosing names for bound variables, in constant time for each however deep the binders go.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use crate::core::{Interner, Name};
use crate::syntax::is_name;

pub type Text = Rc<str>;

/// The names in use. They are given back in the opposite order to that in which they were taken.
#[derive(Default)]
pub struct Names {
    taken: HashSet<Text>,
    /// For each stem, a suffix below which all are known to be in use.
    suffixes: HashMap<Text, u32>,
    /// Each name, its stem, and that stem's suffix before.
    trail: Vec<(Text, Text, u32)>,
}

impl Names {
    pub fn contains(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    /// The stem itself if it is free, else the stem with a number.
    pub fn fresh(&mut self, stem: &str, is_reserved: impl Fn(&str) -> bool) -> Text {
        let first = self.suffixes.get(stem).copied().unwrap_or(0);
        let spell = |suffix| if suffix == 0 { stem.to_owned() } else { format!("{stem}{suffix}") };
        let (mut suffix, mut name) = (first, spell(first));
        while self.contains(&name) || is_reserved(&name) {
            suffix += 1;
            name = spell(suffix);
        }
        let (name, stem) = (Text::from(name), Text::from(stem));
        self.taken.insert(name.clone());
        self.suffixes.insert(stem.clone(), suffix + 1);
        self.trail.push((name.clone(), stem, first));
        name
    }

    /// This very name, if it is free.
    pub fn claim(&mut self, name: &str) -> Option<Text> {
        let name = Text::from(name);
        self.taken.insert(name.clone()).then(|| {
            self.trail.push((name.clone(), name.clone(), self.suffixes.get(&name).copied().unwrap_or(0)));
            name
        })
    }

    pub fn count(&self) -> usize {
        self.trail.len()
    }

    pub fn truncate(&mut self, count: usize) {
        for (name, stem, suffix) in self.trail.drain(count..).rev() {
            self.taken.remove(&name);
            self.suffixes.insert(stem, suffix);
        }
    }
}

/// The text of a name, if a variable can be called so without hiding a numeral.
pub fn spelling(names: &Interner, name: Option<Name>) -> Option<String> {
    Some(names.text(name?)).filter(|text| is_name(text) && !text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// A pattern's annotation binds only names that start with a capital letter.
pub fn capitalised(stem: &str) -> String {
    let mut characters = stem.chars();
    let text: String = characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect();
    if text.starts_with(char::is_uppercase) { text } else { "T".to_owned() }
}
