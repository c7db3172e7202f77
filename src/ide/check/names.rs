//! What each name in a declaration stands for. The elaborator says so for those that it reaches, and the scopes do for
//! the others.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Document;
use crate::core::{self, Id};
use crate::driver::{Module, Moment, Source};
use crate::elab::{InsightKind, Lookup, Target};
use crate::ide::analysis::{Occurrence, Referent};
use crate::ide::edit::{code_tokens, covers, normalised, slice};
use crate::ide::outline::{Form, Node, Slot};
use crate::ide::{Declaration, Kind, identity};
use crate::syntax::TokenKind;
use crate::syntax::ast::{Ident, Span};

impl Document {
    fn kind_of(&self, id: Option<Id>) -> Kind {
        match id.and_then(|id| self.session.signature().get(id)).map(|decl| &decl.kind) {
            None | Some(core::Kind::Def(_)) => Kind::Function,
            Some(core::Kind::Data(_)) => Kind::Data,
            Some(core::Kind::Con(_)) => Kind::Constructor,
            Some(core::Kind::Family(_)) => Kind::Family,
            Some(core::Kind::Const(_)) => Kind::Constant,
        }
    }

    fn exports<'m>(&'m self, module: &'m Module) -> impl Iterator<Item = (Ident, Option<Id>, Referent)> {
        module.namespace.declared().iter().map(|declared| {
            let (home, span) = (Some(module.source.clone()), declared.name.span);
            (declared.name, declared.id, Referent { home, span, kind: self.kind_of(declared.id) })
        })
    }

    pub(super) fn note_import(
        &mut self,
        declaration: &mut Declaration,
        before: Moment,
        path: Ident,
        alias: Option<Ident>,
    ) {
        let exports = self.session.modules().flat_map(|module| self.exports(module));
        self.imported = exports.filter_map(|(_, id, referent)| Some((id?, referent))).collect();
        let (names, written) = (&self.session.names, self.session.names.text(path.name));
        let found: Option<&Arc<Source>> = match self.session.sought.get(before.sought..).unwrap_or_default() {
            [] => self.session.modules().map(|module| &module.source).find(|source| source.name == written),
            tried => tried.iter().find_map(|sought| sought.found.as_ref()),
        };
        let Some(source) = found else { return };
        let referent = Referent { home: Some(source.clone()), span: Span::default(), kind: Kind::Module };
        declaration.names = [path]
            .into_iter()
            .chain(alias)
            .map(|name| Occurrence { span: name.span, referent: referent.clone(), ty: None })
            .collect();
        let (prefix, key) = (alias.map_or(String::new(), |alias| names.text(alias.name) + "/"), identity(source));
        let module = self.session.modules().find(|module| identity(&module.source) == key);
        let exports = module.into_iter().flat_map(|module| self.exports(module));
        declaration.brings =
            exports.map(|(name, _, referent)| (prefix.clone() + &names.text(name.name), referent)).collect();
    }

    fn global(&self, name: &str) -> Option<Referent> {
        let (name, namespace) = (self.session.names.get(&normalised(name))?, &self.module.namespace);
        let id = if let Lookup::Found(id) = namespace.lookup(name) { Some(id) } else { None };
        let own = namespace.own_span(name).map(|span| Referent { home: None, span, kind: self.kind_of(id) });
        own.or_else(|| self.imported.get(&id?).cloned())
    }

    /// The file had `own` names before this declaration.
    pub(super) fn note_names(&self, declaration: &mut Declaration, text: &str, own: usize) {
        for declared in &self.module.namespace.declared()[own..] {
            let referent = Referent { home: None, span: declared.name.span, kind: self.kind_of(declared.id) };
            declaration.brings.push((self.session.names.text(declared.name.name), referent));
        }
        let mut observed = HashMap::new();
        for insight in std::mem::take(&mut declaration.insights) {
            match insight.kind {
                // The place of `(+)` is that of its name.
                InsightKind::Name { target, is_lf, ty } => {
                    let start = code_tokens(text, insight.span).find(|token| token.kind == TokenKind::Name);
                    observed.entry(start.map(|token| token.span)).or_insert((target, is_lf, ty));
                }
                _ => declaration.insights.push(insight),
            }
        }
        let parameters = declaration.outline.nodes().filter(|node| node.form == Form::Parameter);
        let parameters: HashMap<Span, Node> = parameters.map(|node| (node.span, node)).collect();
        let mut latest: HashMap<String, Referent> = HashMap::new();
        let tokens = code_tokens(text, declaration.span).filter(|token| token.kind == TokenKind::Name);
        for span in tokens.map(|token| token.span) {
            let name = normalised(slice(text, span));
            let label = parameters.get(&span).filter(|node| node.slot == Slot::Label);
            let (referent, ty) = match (observed.remove(&Some(span)), label) {
                (_, Some(&label)) => (self.parameter(declaration, text, label), None),
                (Some((Target::Global(id), _, ty)), _) => {
                    (self.imported.get(&id).cloned().or_else(|| self.global(&name)), Some(ty))
                }
                (Some((Target::Local(binder), is_lf, ty)), _) => {
                    // An implicit parameter that the body uses is bound by the type.
                    let is_written = normalised(slice(text, binder)) == name;
                    let member = || declaration.outline.around(span).last().map_or(declaration.span, |node| node.span);
                    let span = if is_written { binder } else { first_use(text, member(), &name).unwrap_or(span) };
                    let kind = if is_lf { Kind::LfVariable } else { Kind::Variable };
                    (Some(Referent { home: None, span, kind }), Some(ty))
                }
                (Some((Target::Entry, _, ty)), _) => {
                    let binder = latest.get(&*name).filter(|local| local.kind == Kind::LfVariable).cloned();
                    (binder.or(Some(Referent { home: None, span, kind: Kind::LfVariable })), Some(ty))
                }
                (None, None) => {
                    let local = latest.get(&*name).filter(|local| covers(declaration.scope_of(local.span), span));
                    let own = parameters.get(&span).map(|_| Referent { home: None, span, kind: Kind::Variable });
                    // What else there is in a sound declaration is an entry that a pattern names.
                    let is_entry = declaration.flaws.is_empty() && !name.bytes().all(|byte| byte.is_ascii_digit());
                    let entry = is_entry.then_some(Referent { home: None, span, kind: Kind::LfVariable });
                    (own.or_else(|| local.cloned()).or_else(|| self.global(&name)).or(entry), None)
                }
            };
            let Some(referent) = referent else { continue };
            if referent.is_local() && label.is_none() {
                latest.insert(name.into_owned(), referent.clone());
            }
            declaration.names.push(Occurrence { span, referent, ty });
        }
    }

    /// What the `x` of `f {x = e}` names: the first `x` in the declaration of `f`.
    fn parameter(&self, declaration: &Declaration, text: &str, label: Node) -> Option<Referent> {
        let parent = declaration.outline.parent(label)?;
        let is_prefix =
            |span: Span| text[..span.start as usize].ends_with('(') && text[span.end as usize..].starts_with(')');
        let is_operator = |node: &Node| match self
            .session
            .names
            .get(&normalised(slice(text, node.span)))
            .filter(|_| !is_prefix(node.span))
        {
            Some(name) => {
                matches!(self.module.namespace.lookup(name), Lookup::Found(id) if self.module.namespace.fixity(id).is_some())
            }
            None => false,
        };
        let before: Vec<_> = declaration.outline.children(parent).take_while(|&child| child != label).collect();
        let operand = before.iter().rposition(is_operator).filter(|&at| at > 0).map_or(0, |at| at + 1);
        let callee = match before.get(operand).filter(|_| parent.form != Form::Clause) {
            Some(head) => declaration.names.iter().rfind(|name| covers(head.span, name.span))?.referent.clone(),
            None => match declaration.outline.parent(parent)?.form {
                Form::Member(span) => Referent { home: None, span, kind: Kind::Function },
                _ => return None,
            },
        };
        let text = callee.home.as_ref().map_or(text, |home| home.program());
        let rest = Span { start: callee.span.end, end: text.len() as u32 };
        let ends_type =
            |kind: TokenKind| matches!(kind, TokenKind::Bar | TokenKind::Where) || kind.starts_declaration();
        let end =
            code_tokens(text, rest).find(|token| ends_type(token.kind)).map_or(rest.end, |token| token.span.start);
        let name = normalised(self.module.source.slice(label.span));
        Some(Referent { span: first_use(text, Span { end, ..rest }, &name)?, kind: Kind::Variable, ..callee })
    }
}

fn first_use(text: &str, part: Span, name: &str) -> Option<Span> {
    code_tokens(text, part).map(|token| token.span).find(|&span| normalised(slice(text, span)) == name)
}
