//! What each name in a declaration stands for. The elaborator says so for those that it reaches, and the scopes do for
//! the others.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Document;
use super::examine::Imported;
use crate::core::{self, Id, Name, Nature};
use crate::driver::{Moment, Source};
use crate::elab::{Declared, InsightKind, Lookup, Target};
use crate::ide::analysis::{Occurrence, Referent};
use crate::ide::edit::{code_tokens, covers, normalised, slice};
use crate::ide::outline::{Form, Node, Slot};
use crate::ide::{Declaration, Kind, identity};
use crate::syntax::TokenKind;
use crate::syntax::ast::{Ident, Span};
use crate::syntax::string::is_string;

impl Document {
    fn kind_of(&self, id: Option<Id>) -> Kind {
        match id.and_then(|id| self.session.signature().get(id)).map(|decl| &decl.kind) {
            Some(core::Kind::Def(def)) if def.observes.is_some() => Kind::Observation,
            None | Some(core::Kind::Def(_)) => Kind::Function,
            Some(core::Kind::Data(_)) => Kind::Data,
            Some(core::Kind::Con(_)) => Kind::Constructor,
            Some(core::Kind::Family(_)) => Kind::Family,
            Some(core::Kind::Const(_)) => Kind::Constant,
        }
    }

    fn note_modules(&mut self) {
        let (mut imported, mut forms) = (HashMap::new(), HashMap::new());
        for module in self.session.modules() {
            for declared in module.namespace.declared() {
                let Some(id) = declared.id else { continue };
                let (home, span) = (Some(module.source.clone()), declared.name.span);
                match declared.is_form {
                    true => forms.insert((declared.name.name, id), Referent { home, span, kind: Kind::Notation }),
                    false => imported.insert(id, Referent { home, span, kind: self.kind_of(Some(id)) }),
                };
            }
        }
        (self.imported, self.imported_forms) = (imported, forms);
    }

    fn imported_referent(&self, declared: Declared) -> Option<Referent> {
        let id = declared.id?;
        if declared.is_form { self.imported_forms.get(&(declared.name.name, id)) } else { self.imported.get(&id) }
            .cloned()
    }

    pub(super) fn own_referent(&self, declared: Declared) -> Referent {
        let kind = if declared.is_form { Kind::Notation } else { self.kind_of(declared.id) };
        Referent { home: None, span: declared.name.span, kind }
    }

    /// A field has no global name, so it is looked for in the text of its record.
    fn field_referent(&self, id: Id, text: &str) -> Option<Referent> {
        let signature = self.session.signature();
        let decl = signature.get(id)?;
        let core::Kind::Def(core::Def { observes: Some(observed), .. }) = decl.kind else { return None };
        if !matches!(signature.get(observed.data)?.kind, core::Kind::Data(core::Data { nature: Nature::Record, .. })) {
            return None;
        }
        let own = || self.module.namespace.own_declared(signature.get(observed.data)?.name);
        let own = own().filter(|own| own.id == Some(observed.data)).map(|own| self.own_referent(own));
        let record = own.or_else(|| self.imported.get(&observed.data).cloned())?;
        let (text, name) =
            (record.home.as_ref().map_or(text, |home| home.program()), self.session.names.text(decl.name));
        let (mut tokens, mut previous) =
            (code_tokens(text, Span { start: record.span.end, end: text.len() as u32 }).peekable(), TokenKind::End);
        while let Some(token) = tokens.next() {
            if matches!(std::mem::replace(&mut previous, token.kind), TokenKind::Ampersand | TokenKind::Where)
                && normalised(slice(text, token.span)) == name
                && tokens.peek().is_some_and(|next| next.kind == TokenKind::Colon)
            {
                return Some(Referent { home: record.home.clone(), span: token.span, kind: Kind::Field });
            }
        }
        None
    }

    pub(super) fn note_import(&mut self, declaration: &mut Declaration, before: Moment, import: Imported) {
        let Imported { path, alias, only } = import;
        self.note_modules();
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
        let Some(module) = module else { return };
        for (name, declared) in module.namespace.selected(only.as_deref()) {
            let failed = || Referent { home: Some(source.clone()), ..self.own_referent(declared) };
            let is_own = module.namespace.own_span(name) == Some(declared.name.span);
            let Some(referent) = self.imported_referent(declared).or_else(|| is_own.then(failed)) else { continue };
            let listed = only.iter().flatten().filter(|listed| listed.name == name);
            let occurrence = |listed: &Ident| Occurrence { span: listed.span, referent: referent.clone(), ty: None };
            declaration.names.extend(listed.map(occurrence));
            declaration.brings.push((prefix.clone() + &names.text(name), referent));
        }
        declaration.names.sort_by_key(|name| name.span.start);
    }

    fn referent(&self, name: Name) -> Option<Referent> {
        let namespace = &self.module.namespace;
        let own = namespace.own_declared(name).map(|own| self.own_referent(own));
        own.or_else(|| self.imported_referent(namespace.provider(name)?))
    }

    fn global(&self, name: &str) -> Option<Referent> {
        self.referent(self.session.names.get(&normalised(name))?)
    }

    /// The form that a word belongs to, or that it is the name of, if that stands for this declaration.
    fn form(&self, word: &str, id: Option<Id>) -> Option<Referent> {
        let (word, namespace) = (self.session.names.get(word)?, &self.module.namespace);
        let own = self.referent(word);
        // A word that is the very name of the declaration is taken as that.
        if id.is_some_and(|id| matches!(namespace.lookup(word), Lookup::Found(named) if named == id)) {
            return own.filter(|own| own.kind == Kind::Notation);
        }
        self.referent(namespace.notations_with(word).find(|found| id.is_none_or(|id| id == found.id))?.name)
    }

    /// The file had `own` names before this declaration.
    pub(super) fn note_names(&self, declaration: &mut Declaration, text: &str, own: usize) {
        for declared in &self.module.namespace.declared()[own..] {
            let referent = self.own_referent(*declared);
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
        let selectors = declaration.outline.nodes().filter(|node| node.form == Form::Selector);
        let selectors: HashSet<Span> = selectors.map(|node| node.span).collect();
        // In a record, the types of later fields see the earlier ones as variables.
        let is_record = code_tokens(text, declaration.span).take(3).any(|token| token.kind == TokenKind::Record);
        let fields =
            declaration.outline.nodes().filter(|&node| is_record && declaration.outline.parent(node).is_some());
        let fields: HashSet<Span> =
            fields.filter_map(|node| if let Form::Member(name) = node.form { Some(name) } else { None }).collect();
        let mut known_fields = HashMap::new();
        let mut latest: HashMap<String, Referent> = HashMap::new();
        let tokens = code_tokens(text, declaration.span).filter(|token| token.kind == TokenKind::Name);
        for span in tokens.map(|token| token.span) {
            let name = normalised(slice(text, span));
            let label = parameters.get(&span).filter(|node| node.slot == Slot::Label);
            let (referent, ty) = match (observed.remove(&Some(span)), label) {
                (_, Some(&label)) => (self.parameter(declaration, text, label), None),
                (found, _) if fields.contains(&span) => {
                    (Some(Referent { home: None, span, kind: Kind::Field }), found.map(|(.., ty)| ty))
                }
                (Some((Target::Local(binder), _, ty)), _) if fields.contains(&binder) => {
                    (Some(Referent { home: None, span: binder, kind: Kind::Field }), Some(ty))
                }
                (Some((Target::Global(id), _, ty)), _)
                    if let Some(field) = known_fields.entry(id).or_insert_with(|| self.field_referent(id, text)) =>
                {
                    (Some(field.clone()), Some(ty))
                }
                (None, None) if selectors.contains(&span) => {
                    (self.global(&name).filter(|global| global.kind == Kind::Observation), None)
                }
                (Some((Target::Global(id), _, ty)), _) => {
                    let named = || self.imported.get(&id).cloned().or_else(|| self.global(&name));
                    (self.form(&name, Some(id)).or_else(named), Some(ty))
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
                    let is_literal = is_string(&name) || name.bytes().all(|byte| byte.is_ascii_digit());
                    let is_entry = declaration.flaws.is_empty() && !is_literal;
                    let entry = is_entry.then_some(Referent { home: None, span, kind: Kind::LfVariable });
                    // A form's later words are not observed, whereas a name that is spelled like one would have been.
                    let word = || self.form(&name, None).filter(|_| declaration.outline.nodes().next().is_some());
                    (own.or_else(|| local.cloned()).or_else(word).or_else(|| self.global(&name)).or(entry), None)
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
                    || self.module.namespace.is_word(name)
            }
            None => false,
        };
        let before: Vec<_> = declaration.outline.children(parent).take_while(|&child| child != label).collect();
        let operand = before.iter().rposition(is_operator).filter(|&at| at > 0).map_or(0, |at| at + 1);
        let observation = before.iter().rfind(|node| slice(text, node.span).starts_with("& "));
        let callee = match before.get(operand).filter(|_| parent.form != Form::Clause).or(observation) {
            Some(head) => declaration.names.iter().rfind(|name| covers(head.span, name.span))?.referent.clone(),
            None => match declaration.outline.parent(parent)?.form {
                Form::Member(span) => Referent { home: None, span, kind: Kind::Function },
                _ => return None,
            },
        };
        let text = callee.home.as_ref().map_or(text, |home| home.program());
        let rest = Span { start: callee.span.end, end: text.len() as u32 };
        let ends_type = |kind: TokenKind| {
            matches!(kind, TokenKind::Bar | TokenKind::Where | TokenKind::Ampersand) || kind.starts_declaration()
        };
        let end =
            code_tokens(text, rest).find(|token| ends_type(token.kind)).map_or(rest.end, |token| token.span.start);
        let name = normalised(self.module.source.slice(label.span));
        Some(Referent { span: first_use(text, Span { end, ..rest }, &name)?, kind: Kind::Variable, ..callee })
    }
}

fn first_use(text: &str, part: Span, name: &str) -> Option<Span> {
    code_tokens(text, part).map(|token| token.span).find(|&span| normalised(slice(text, span)) == name)
}
