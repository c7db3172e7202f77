//! Interned names, shared by the surface tree and the core.

use std::cell::{Cell, RefCell};

use lasso::{Key, Rodeo, Spur};

/// A prime, so that every byte of a name counts.
const RECENT: usize = 251;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Name(Spur);

impl Name {
    /// A nonzero number that stands for the name where only a number fits.
    pub fn to_bits(self) -> u32 {
        self.0.into_inner().get()
    }

    pub fn from_bits(bits: u32) -> Option<Name> {
        Spur::try_from_usize(bits.checked_sub(1)? as usize).map(Name)
    }
}

pub struct Interner {
    table: RefCell<Rodeo<Spur, hashbrown::DefaultHashBuilder>>,
    /// The names that have been declared or bound and start with `"`. No string starts with one of these words.
    quoted: RefCell<Vec<Name>>,
    recent: Box<[Recent; RECENT]>,
}

/// A short name that was met lately, with its bytes as one number.
type Recent = Cell<Option<(u64, Name)>>;

impl Default for Interner {
    fn default() -> Self {
        let table = RefCell::new(Rodeo::with_hasher(Default::default()));
        Interner { table, quoted: RefCell::default(), recent: Box::new([const { Cell::new(None) }; RECENT]) }
    }
}

impl Interner {
    pub fn intern(&self, text: &str) -> Name {
        let intern = || Name(self.table.borrow_mut().get_or_intern(text));
        if text.len() >= size_of::<u64>() {
            return intern();
        }
        let key = text.bytes().fold(1, |key, byte| key << 8 | u64::from(byte));
        let recent = &self.recent[(key % RECENT as u64) as usize];
        let found = recent.get().filter(|&(own, _)| own == key).unwrap_or_else(|| (key, intern()));
        recent.set(Some(found));
        found.1
    }

    pub fn get(&self, text: &str) -> Option<Name> {
        self.table.borrow().get(text).map(Name)
    }

    pub(super) fn note_quoted(&self, name: Name) {
        if !self.is_quoted(name) {
            self.quoted.borrow_mut().push(name);
        }
    }

    pub(super) fn is_quoted(&self, name: Name) -> bool {
        self.quoted.borrow().contains(&name)
    }

    pub fn text(&self, name: Name) -> String {
        self.with_text(name, str::to_owned)
    }

    pub fn with_text<R>(&self, name: Name, read: impl FnOnce(&str) -> R) -> R {
        read(self.table.borrow().resolve(&name.0))
    }
}
