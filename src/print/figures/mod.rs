//! Declarations and derivations in the shapes that they have on paper. A figure is plain data, in no markup.

mod derivations;
mod rules;
mod statements;

use std::collections::BTreeSet;

use super::writer::Writer;
use super::{MESSAGE_NODES, Printer};
use crate::core::{Family, Id, Kind, LfType, Signature, Term};
use crate::nbe::{Machine, Value, View};
use crate::syntax::string::is_string;
use crate::syntax::{TokenKind, tokens};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Role {
    Family(Id),
    Constant(Id),
    Data(Id),
    Constructor(Id),
    Function(Id),
    Variable,
    /// A word of a mixfix form.
    Word,
    Literal,
    Keyword,
    /// Punctuation and spaces.
    Symbol,
}

/// Printed text in pieces, with arrows and turnstiles in their Unicode spellings.
pub type Formula = Vec<(Role, String)>;

pub struct Rule {
    pub name: Formula,
    pub premises: Vec<Formula>,
    pub conclusion: Formula,
}

pub struct Statement {
    /// Each run of one type, with that type.
    pub variables: Vec<Formula>,
    pub premises: Vec<Formula>,
    pub conclusion: Formula,
}

pub enum Figure {
    /// In a production, a family stands for any of its terms.
    Grammar {
        sort: Formula,
        productions: Vec<Formula>,
    },
    Judgement {
        form: Formula,
        rules: Vec<Rule>,
    },
    Statement(Statement),
}

pub struct Derivation {
    pub conclusion: Formula,
    pub step: Step,
}

pub enum Step {
    /// A constant, a constructor or a hypothesis, and its premises.
    By(Formula, Vec<Derivation>),
    /// A term that is no derivation. The conclusion has it, with its type.
    Given,
    /// What is stuck, is a function, or lies beyond the limits.
    Elided,
}

/// What grammars call the variables of each syntax family that some constant binds.
pub struct Letters(Vec<(Id, &'static str)>);

impl Letters {
    /// As types stand inside terms, a family that stands inside another, and not the other way round, gets Greek ones.
    pub fn of(signature: &Signature) -> Letters {
        let kind = |id| signature.get(id).map(|decl| &decl.kind);
        let (mut bound, mut holds) = (BTreeSet::new(), BTreeSet::new());
        for id in (0..signature.next_id().0).map(Id) {
            let Some(Kind::Const(constant)) = kind(id) else { continue };
            for pi in constant.ty.arguments() {
                holds.extend(pi.domain.family().map(|inner| (constant.family, inner)));
                bound.extend(pi.domain.arguments().filter_map(|pi| pi.domain.family()));
            }
        }
        bound.retain(|&id| matches!(kind(id), Some(Kind::Family(Family { kind: LfType::Star, .. }))));
        let (mut greek, mut latin) = (["α", "β", "κ"].into_iter().cycle(), ["x", "u", "k", "v"].into_iter().cycle());
        let is_inner = |id| bound.iter().any(|&other| holds.contains(&(other, id)) && !holds.contains(&(id, other)));
        let lettered = |&id: &Id| Some((id, if is_inner(id) { greek.next() } else { latin.next() }?));
        Letters(bound.iter().filter_map(lettered).collect())
    }

    fn get(&self, family: Id) -> Option<&'static str> {
        self.0.iter().find(|&&(other, _)| other == family).map(|&(_, letter)| letter)
    }
}

/// A family is syntax if it has no indices, and no constant of it takes a term of one that has.
fn is_syntax(m: &Machine<'_>, family: Id) -> bool {
    let is_plain = |id| m.family(id).is_some_and(|family| matches!(family.kind, LfType::Star));
    let constants = m.family(family).and_then(|family| family.constants).unwrap_or_default();
    let mut arguments = constants.iter().filter_map(|&id| m.constant(id)).flat_map(|constant| constant.ty.arguments());
    is_plain(family) && arguments.all(|pi| pi.domain.family().is_some_and(is_plain))
}

impl<'a> Printer<'_, 'a> {
    /// A container such as `list` has none.
    pub fn figure(&self, id: Id, letters: &Letters) -> Option<Figure> {
        let w = &mut Writer::new(self, self.m.empty_env(), MESSAGE_NODES);
        match &self.m.decl(id)?.kind {
            Kind::Family(family) => Some(w.family_figure(id, family, letters)),
            Kind::Data(data) if w.is_relation(id) => Some(w.data_figure(id, data)),
            Kind::Def(def) => Some(Figure::Statement(w.statement(def.ty))),
            _ => None,
        }
    }

    /// The derivations in a closed normal form: itself, or else the outermost ones under its constructors.
    pub fn derivations(&self, normal: Term<'a>, ty: Value<'a>) -> Vec<Derivation> {
        derivations::find(&mut Writer::new(self, self.m.empty_env(), MESSAGE_NODES), normal, ty)
    }
}

impl<'a> Writer<'_, 'a> {
    /// Whether a `data`, a `codata` or a record says something of values, rather than only holding some.
    fn is_relation(&self, id: Id) -> bool {
        let (params, ty) = (self.m.data(id).map_or(0, |data| data.params as usize), self.m.global_type(id));
        let (domains, _) = self.telescope(ty);
        let is_type = |&domain: &Value<'a>| matches!(self.telescope(Some(domain)).1, Some(View::Set(_)));
        domains.len() > params || !domains.iter().all(is_type)
    }

    fn telescope(&self, mut ty: Option<Value<'a>>) -> (Vec<Value<'a>>, Option<View<'a>>) {
        let mut domains = Vec::new();
        loop {
            match self.shape(ty) {
                Some(View::Pi(pi)) if domains.len() < MESSAGE_NODES => {
                    domains.push(pi.domain);
                    ty = Some(self.m.codomain(pi, self.m.var(pi.binder.name, pi.domain)));
                }
                end => return (domains, end),
            }
        }
    }

    fn global_role(&self, id: Id) -> Role {
        match self.m.decl(id).map(|decl| &decl.kind) {
            Some(Kind::Family(_)) => Role::Family(id),
            Some(Kind::Const(_)) => Role::Constant(id),
            Some(Kind::Data(_)) => Role::Data(id),
            Some(Kind::Con(_)) => Role::Constructor(id),
            _ => Role::Function(id),
        }
    }

    fn label(&self, id: Id) -> Formula {
        vec![(self.global_role(id), self.part_name(id))]
    }

    fn role_of_name(&self, name: &str) -> Role {
        match self.global_called(name) {
            Some(id) => self.global_role(id),
            None if is_string(name) || name.bytes().all(|byte| byte.is_ascii_digit()) => Role::Literal,
            None if self.printer.naming.is_declared(name) => Role::Word,
            None => Role::Variable,
        }
    }

    /// Takes apart a text that this writer has written.
    fn formula(&self, text: &str) -> Formula {
        let (mut pieces, mut end) = (Formula::new(), 0);
        for token in tokens(text) {
            if end < token.span.start {
                pieces.push((Role::Symbol, " ".to_owned()));
            }
            end = token.span.end;
            let written = token.text(text);
            let (role, shown) = match token.kind {
                TokenKind::Name => (self.role_of_name(written), written),
                TokenKind::Lambda => (Role::Symbol, "λ"),
                TokenKind::Arrow => (Role::Symbol, "→"),
                TokenKind::LfArrow => (Role::Symbol, "↠"),
                TokenKind::FatArrow => (Role::Symbol, "⇒"),
                TokenKind::Turnstile => (Role::Symbol, "⊢"),
                TokenKind::VariableTurnstile => (Role::Symbol, "⊢#"),
                TokenKind::EmptyContext => (Role::Symbol, "∅"),
                kind if kind.is_keyword() => (Role::Keyword, written),
                _ => (Role::Symbol, written),
            };
            pieces.push((role, shown.to_owned()));
        }
        pieces
    }
}
