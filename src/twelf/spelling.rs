//! What Twelf's names are called in Orca, where a name has fewer characters and is declared once.

use hashbrown::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

use super::lf::{Const, Signature};
use crate::core::{Interner, Name};
use crate::syntax::is_name;

/// By convention, the name of a constant that needs none.
const ANONYMOUS: &str = "-";

/// The nearest text that is one name in Orca.
pub fn respelled(text: &str) -> String {
    let letter = |(place, character): (usize, char)| match character {
        '<' => "‹".to_owned(),
        '>' => "›".to_owned(),
        '|' => "¦".to_owned(),
        ',' => "¸".to_owned(),
        ';' => "⨾".to_owned(),
        '\\' => "∖".to_owned(),
        '*' if place == 0 => "∗".to_owned(),
        '?' if place == 0 => "¿".to_owned(),
        _ if character.is_ascii() || is_name(&format!("x{character}")) => character.to_string(),
        _ => format!("u{:04x}", character as u32),
    };
    let text: String = text.nfc().enumerate().map(letter).collect();
    [format!("{text}'"), text].into_iter().rfind(|text| is_name(text)).unwrap_or_else(|| "x".to_owned())
}

pub struct Spelling<'n> {
    pub names: &'n Interner,
    /// Empty for a definition without a name.
    constants: Vec<Option<Name>>,
    taken: HashSet<Name>,
    /// For each stem, the last number that it was given.
    numbers: HashMap<String, u32>,
}

impl<'n> Spelling<'n> {
    /// A name goes to the last declaration that had it, as that is what it means at the end of the development.
    pub fn new(signature: &Signature<'_>, names: &'n Interner) -> Self {
        let (taken, numbers) = Default::default();
        let mut spelling = Spelling { names, constants: vec![None; signature.all().len()], taken, numbers };
        let named = signature.all().filter_map(|constant| Some((constant, signature[constant].name?)));
        let mut named: Vec<_> = named.map(|(constant, name)| (constant, name, names.text(name))).collect();
        let is_hidden = |constant: Const, name: Name| signature.lookup(name) != Some(Some(constant));
        named.sort_by_cached_key(|(constant, name, text)| (is_hidden(*constant, *name), !is_name(text)));
        let mut anonymous = Vec::new();
        for (constant, _, text) in named {
            match signature[constant].ty.family() {
                Some(family) if text == ANONYMOUS && signature[constant].fixity.is_none() => {
                    anonymous.push((constant, family))
                }
                _ => spelling.constants[constant.0 as usize] = Some(spelling.fresh(&respelled(&text))),
            }
        }
        anonymous.sort_unstable();
        for (constant, family) in anonymous {
            let stem = format!("{}/", spelling.text(family));
            spelling.constants[constant.0 as usize] = Some(spelling.numbered(stem));
        }
        spelling
    }

    pub fn of(&self, constant: Const) -> Option<Name> {
        self.constants[constant.0 as usize]
    }

    pub fn text(&self, constant: Const) -> String {
        self.of(constant).map_or("_".to_owned(), |name| self.names.text(name))
    }

    pub fn is_taken(&self, text: &str) -> bool {
        self.names.get(text).is_some_and(|name| self.taken.contains(&name))
    }

    /// The text itself, or if that is taken, the text with `~` and a number.
    pub fn fresh(&mut self, text: &str) -> Name {
        let name = self.names.intern(text);
        if self.taken.insert(name) { name } else { self.numbered(format!("{text}~")) }
    }

    pub fn numbered(&mut self, stem: String) -> Name {
        let number = self.numbers.entry(stem.clone()).or_default();
        loop {
            *number += 1;
            let name = self.names.intern(&format!("{stem}{number}"));
            if self.taken.insert(name) {
                return name;
            }
        }
    }
}
