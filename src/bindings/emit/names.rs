//! Orca's names as Rust identifiers. They are all ASCII, as rustc's lints on other ones cannot be allowed in a module.

use hashbrown::HashSet;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// A type of such a name would hide the prelude's from whoever imports the whole module.
const PRELUDE: &str = "AsMut AsRef Box Clone Copy Default DoubleEndedIterator Drop Eq ExactSizeIterator Extend Fn FnMut \
    FnOnce From FromIterator Future Into IntoFuture IntoIterator Iterator Option Ord PartialEq PartialOrd Result Send \
    Sized String Sync ToOwned ToString TryFrom TryInto Unpin Vec";

const SYMBOLS: &str = "+plus -minus *star /slash =equals !bang ?question &and %percent ^caret ~tilde @at #hash $dollar \
    'prime ′prime `tick \"quote ×times ÷divide ¬not ∧and ∨or ∀forall ∃exists ∘compose ≤le ≥ge ≡equiv ∈in ⊤top ⊥bottom \
    αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi οomicron πpi ρrho σsigma \
    ςsigma τtau υupsilon φphi χchi ψpsi ωomega";

/// In lower case. `-`, `_` and `/` only separate, in a name that has anything else.
fn words(name: &str) -> Vec<String> {
    let is_separator = |c: char| matches!(c, '-' | '_' | '/');
    let has_letters = name.contains(char::is_alphanumeric);
    let (mut words, mut is_in_word, mut after_lower) = (Vec::<String>::new(), false, false);
    for c in name.nfkd().filter(|&c| !is_combining_mark(c) || !has_letters) {
        match words.last_mut() {
            _ if is_separator(c) && has_letters => {}
            Some(last) if c.is_ascii_alphanumeric() && is_in_word && !(after_lower && c.is_ascii_uppercase()) => {
                last.push(c.to_ascii_lowercase());
            }
            _ if c.is_ascii_alphanumeric() => words.push(c.to_ascii_lowercase().into()),
            _ => {
                let lower = c.to_lowercase().next().unwrap_or(c);
                let known = SYMBOLS.split(' ').find_map(|entry| entry.strip_prefix(lower));
                words.push(known.map_or_else(|| format!("u{:x}", c as u32), str::to_owned));
            }
        }
        (is_in_word, after_lower) = (c.is_ascii_alphanumeric(), c.is_ascii_lowercase());
    }
    match words.first_mut() {
        Some(first) if first.starts_with(|c: char| c.is_ascii_digit()) => first.insert(0, 'n'),
        Some(_) => {}
        None => words.push("x".to_owned()),
    }
    words
}

fn camel(name: &str) -> String {
    words(name).iter().flat_map(|word| [word[..1].to_ascii_uppercase(), word[1..].to_owned()]).collect()
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

pub fn is_in_prelude(name: &str) -> bool {
    is_among(PRELUDE, &camel(name))
}

/// One of Rust's namespaces. The first to ask for a name gets it, and later ones a number from 2.
#[derive(Default)]
pub struct Names<'n> {
    taken: HashSet<String>,
    outer: Option<&'n HashSet<String>>,
}

impl<'n> Names<'n> {
    /// For names that must not hide those of another namespace.
    pub fn inside(outer: &'n Names<'_>) -> Self {
        Names { taken: HashSet::new(), outer: Some(&outer.taken) }
    }

    fn claim(&mut self, stem: &str, is_reserved: bool, separator: &str) -> String {
        let first = if is_reserved || is_among(KEYWORDS, stem) { format!("{stem}_") } else { stem.to_owned() };
        let mut candidates = [first].into_iter().chain((2..).map(|number| format!("{stem}{separator}{number}")));
        let is_free =
            |name: &String| self.outer.is_none_or(|outer| !outer.contains(name)) && self.taken.insert(name.clone());
        candidates.find(is_free).expect("there are always more numbers")
    }

    pub fn ty(&mut self, name: &str) -> String {
        self.claim(&camel(name), is_in_prelude(name), "")
    }

    /// For a name that is in Rust's form already.
    pub fn exactly(&mut self, name: &str) -> String {
        self.claim(name, false, "")
    }

    pub fn variant(&mut self, name: &str) -> String {
        self.claim(&camel(name), false, "")
    }

    pub fn value(&mut self, name: &str) -> String {
        self.claim(&words(name).join("_"), false, "_")
    }
}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn names_are_converted_and_kept_apart() {
        let (mut values, mut types) = (Names::default(), Names::default());
        let written =
            ["s-tp", "sTp", "s_tp", "x'", "+", "++", "α₁", "match", "0", "é", "项", "-", "m/of", "self", "option"];
        let expected = "s_tp s_tp_2 s_tp_3 x_prime plus plus_plus alpha_1 match_ n0 e u9879 minus m_of self_ option";
        assert_eq!(written.map(|name| values.value(name)).join(" "), expected);
        let expected = "STp STp2 STp3 XPrime Plus PlusPlus Alpha1 Match N0 E U9879 Minus MOf Self_ Option_";
        assert_eq!(written.map(|name| types.ty(name)).join(" "), expected);
    }
}
