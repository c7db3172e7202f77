//! The function to give to a lemma such as `cong`, which unification cannot find: it is what the goal's two sides have in
//! common. They are compared as they are printed, so that the function can be written as it is found.

use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Value, View};
use crate::print::Naming;
use crate::syntax::{TokenKind, tokens};

const MOST_CONTEXTS: usize = 12;
/// Stands for a place at which the two sides differ.
const GAP: &str = "?";

/// The words and bracketed groups of a text, with what is attached to them. A `\x y.` is one of them.
fn items(text: &str) -> Vec<&str> {
    use TokenKind::*;
    let (mut items, mut depth, mut start, mut is_binding) = (Vec::new(), 0, None, false);
    for token in tokens(text) {
        let first = *start.get_or_insert(token.span.start as usize);
        depth += i32::from(matches!(token.kind, OpenParen | OpenBracket | OpenBrace));
        depth -= i32::from(matches!(token.kind, CloseParen | CloseBracket | CloseBrace));
        if depth == 0 && matches!(token.kind, Lambda | Dot) {
            is_binding = token.kind == Lambda;
        }
        if depth == 0 && !is_binding && !text[token.span.end as usize..].starts_with('[') {
            items.push(&text[first..token.span.end as usize]);
            start = None;
        }
    }
    items
}

fn inside(item: &str) -> Option<&str> {
    item.strip_prefix('(')?.strip_suffix(')').filter(|_| items(item).len() == 1)
}

/// The texts with gaps that both are instances of, the most general first.
fn generalisations(left: &str, right: &str, is_operator: &dyn Fn(&str) -> bool) -> Vec<String> {
    if left == right {
        return vec![left.to_owned()];
    }
    let mut found = vec![GAP.to_owned()];
    let (these, those) = (items(left), items(right));
    if let ([one], [other]) = (&these[..], &those[..]) {
        let inner = inside(one).zip(inside(other)).map(|(one, other)| generalisations(one, other, is_operator));
        found.extend(inner.into_iter().flatten().skip(1).map(|text| format!("({text})")));
        return found;
    }
    let shared = these.iter().zip(&those).take_while(|(this, that)| this == that).count();
    let shared_end = these.iter().rev().zip(those.iter().rev()).take_while(|(this, that)| this == that).count();
    let opening = these[..shared].iter().position(|item| item.ends_with('.') || is_operator(item));
    let closing = these.iter().rev().take(shared_end).position(|item| is_operator(item));
    let within = |these: &[&str], those: &[&str]| generalisations(&these.join(" "), &those.join(" "), is_operator);
    if let Some(end) = opening {
        let before = these[..=end].join(" ");
        found.extend(within(&these[end + 1..], &those[end + 1..]).into_iter().map(|text| format!("{before} {text}")));
    } else if let Some(count) = closing.map(|last| last + 1) {
        let after = these[these.len() - count..].join(" ");
        let inner = within(&these[..these.len() - count], &those[..those.len() - count]);
        found.extend(inner.into_iter().map(|text| format!("{text} {after}")));
    } else if these.len() == those.len()
        && (shared > 0 || these.len() == 3 && these[1] == those[1] && is_operator(these[1]))
    {
        let mut texts = vec![String::new()];
        for (this, that) in these.iter().zip(&those) {
            let options = generalisations(this, that, is_operator);
            let longer = texts
                .iter()
                .flat_map(|text| options.iter().map(move |option| format!("{text} {option}").trim_start().to_owned()));
            texts = longer.take(MOST_CONTEXTS).collect();
        }
        found.extend(texts);
    }
    found
}

impl<'a> Elab<'_, 'a> {
    /// Functions that give both of the goal's last two indices, each with its number of arguments.
    pub(super) fn common_contexts(&mut self, scope: Scope<'a>, goal: Value<'a>) -> Vec<(usize, String)> {
        let (m, names) = (self.m, self.globals.options.names);
        let View::Data(data, args @ [.., _, _]) = m.whnf(goal) else { return Vec::new() };
        let (mut kind, mut types) = (m.global_type(data), Vec::new());
        for &arg in args {
            let Some(View::Pi(pi)) = kind.map(|kind| m.whnf(kind)) else { return Vec::new() };
            types.push(pi.domain);
            kind = Some(m.codomain(pi, arg));
        }
        let sides = self.try_once(|elab| {
            let side = |at: usize| {
                elab.normal_text(scope.env, args[at], Some(types[at])).filter(|_| !m.mentions_meta(args[at]))
            };
            side(args.len() - 2).zip(side(args.len() - 1))
        });
        let Some((left, right)) = sides else { return Vec::new() };
        let is_operator = |word: &str| {
            names.get(word).and_then(|name| self.globals.id(name)).is_some_and(|id| self.globals.fixity(id).is_some())
                || self.globals.is_word(word)
        };
        let is_free = |name: &String| {
            let is_written = [&left, &right].iter().any(|side| tokens(side).any(|token| token.text(side) == name));
            !is_written && self.local(scope, names.intern(name)).is_none() && !self.globals.is_declared(name)
        };
        let function = |context: String| {
            let mut fresh = ('a'..='z').map(String::from).chain((1..).map(|count| format!("a{count}"))).filter(is_free);
            let mut params = Vec::new();
            let body = crate::elab::cases::respell(&context, |kind, _| {
                params.extend((kind == TokenKind::Hole).then(|| fresh.next()).flatten());
                params.last().filter(|_| kind == TokenKind::Hole).cloned()
            });
            let parts = items(&context);
            let is_partial_call = params.len() == 1
                && parts.last() == Some(&GAP)
                && !parts.iter().any(|item| is_operator(item) || item.ends_with('.'));
            let is_box = self.context_of(types[args.len() - 1]).is_some();
            (
                params.len(),
                if is_partial_call && !is_box {
                    parts[..parts.len() - 1].join(" ")
                } else {
                    format!("fn {} => {body}", params.join(" "))
                },
            )
        };
        generalisations(&left, &right, &is_operator).into_iter().skip(1).take(MOST_CONTEXTS).map(function).collect()
    }
}
