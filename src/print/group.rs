//! Whole declarations.

use hashbrown::HashMap;

use super::boxes::Base;
use super::clauses::has_clauses;
use super::output::Level;
use super::writer::Writer;
use crate::core::Item;
use crate::core::{Con, Const, Decl, Def, Id, Kind, Partiality, Term, Tree};

const CLAUSE_INDENT: usize = 2;
/// A longer body starts on a line of its own.
const SHORT_BODY: usize = 48;

impl<'a> Writer<'_, 'a> {
    pub fn group(&mut self, keyword: &str, items: &'a [Item<'a>]) {
        self.indent = Some(CLAUSE_INDENT);
        let mut start = format!("{keyword} ");
        // A body was checked while it and the later ones did not compute, and its branches are those found then.
        let m = self.m;
        let bodies =
            items.iter().filter_map(|item| if let Item::Body(id, _) = item { Some((*id, m.decl(*id)?)) } else { None });
        let is_written = |id| m.def(id).is_some_and(|def| !def.lifted) && m.observed(id).is_none();
        let finished: HashMap<_, _> = bodies.filter(|&(id, _)| id >= m.signature.next_id() && is_written(id)).collect();
        finished.iter().for_each(|(&id, decl)| m.declare(id, Decl::new(decl.name, decl.kind.unfinished())));
        for item in items {
            let &Item::Declare(
                id,
                name,
                ref kind @ (Kind::Def(Def { observes: None, .. }) | Kind::Data(_) | Kind::Family(_)),
            ) = item
            else {
                continue;
            };
            if self.is_lifted(Term::Def(id, &[])) {
                continue;
            }
            self.out.push(&std::mem::replace(&mut start, "\nand ".to_owned()));
            self.out.push(&self.printer.names.text(name));
            self.scoped(|w| match kind {
                Kind::Def(def) => w.without_looping(id, |w| w.function_declaration(id, def.ty, items)),
                Kind::Data(data) => w.data_declaration(id, data.ty, data.params, items),
                Kind::Family(family) => {
                    w.out.push(" : ");
                    w.in_frame(Base::Empty, |w| w.lf_type(&family.kind, Level::Loose));
                    w.constants(id, items);
                }
                _ => {}
            });
            finished.get(&id).inspect(|&&decl| m.declare(id, decl.clone()));
        }
    }

    fn constants(&mut self, id: Id, items: &'a [Item<'a>]) {
        self.out.push(" where");
        for item in items {
            if let Item::Declare(_, name, Kind::Const(Const { family, ty })) = item
                && *family == id
            {
                self.start_clause();
                self.out.push(&format!("{} : ", self.printer.names.text(*name)));
                self.in_frame(Base::Empty, |w| w.lf_type(ty, Level::Loose));
            }
        }
    }

    fn data_declaration(&mut self, id: Id, mut ty: Term<'a>, params: u32, items: &'a [Item<'a>]) {
        for pi in ty.arguments().take(params as usize) {
            self.out.push(" ");
            let before = self.out.gap();
            self.term(pi.domain, None, Level::Loose);
            let (gaps, var) = ([before, self.out.gap()], self.m.var(pi.binder.name, self.delay(pi.domain)));
            self.bind(var);
            let name = self.text(var).to_owned();
            self.bracket_domain(gaps, Some(&name), pi.binder.implicit, true);
            ty = pi.codomain;
        }
        self.out.push(" : ");
        self.term(ty, None, Level::Loose);
        self.out.push(" where");
        let is_record = self.m.record_type(id).is_some();
        for item in items {
            match *item {
                Item::Declare(_, _, Kind::Con(Con { data, ty, .. })) if data == id && is_record => self.fields(ty),
                Item::Declare(_, name, Kind::Con(Con { data, ty, .. })) if data == id => {
                    self.start_clause();
                    self.out.push(&format!("{} : ", self.printer.names.text(name)));
                    self.term(ty, None, Level::Loose);
                }
                Item::Declare(_, name, Kind::Def(Def { ty, observes: Some(it), .. }))
                    if it.data == id && !is_record =>
                {
                    self.start_part(&self.printer.names.text(name));
                    self.term(
                        ty.arguments().take(params as usize).last().map_or(ty, |pi| pi.codomain),
                        None,
                        Level::Loose,
                    );
                }
                _ => {}
            }
        }
    }

    fn start_part(&mut self, name: &str) {
        self.out.new_line(CLAUSE_INDENT);
        self.out.push(&format!("& {name} : "));
    }

    /// A field keeps its name, whatever that hides.
    fn fields(&mut self, constructor: Term<'a>) {
        for pi in constructor.arguments() {
            let name = pi.binder.name.map_or(String::new(), |name| self.printer.names.text(name));
            self.start_part(&name);
            self.term(pi.domain, None, Level::Loose);
            let var = self.m.var(pi.binder.name, self.delay(pi.domain));
            self.names.claim(&name);
            self.texts.insert(var, name.into());
            self.named = self.m.push(self.named, var);
            self.push(var);
        }
    }

    /// A `case` on a recursive call is replayed, which must not run a definition that may loop.
    fn without_looping(&mut self, id: Id, write: impl FnOnce(&mut Self)) {
        let m = self.m;
        let may_loop = |decl: &&Decl| matches!(decl.partial, Some(Partiality::Termination));
        let own = m.decl(id).filter(may_loop).filter(|_| id.0 >= m.signature.next_id().0);
        let Some((own, def)) = own.zip(m.def(id)) else { return write(self) };
        m.declare(id, Decl { kind: Kind::Def(Def::opaque(def.ty, false)), ..own.clone() });
        write(self);
        m.declare(id, own.clone());
    }

    fn function_declaration(&mut self, id: Id, ty: Term<'a>, items: &'a [Item<'a>]) {
        self.out.push(" : ");
        self.term(ty, None, Level::Loose);
        let body = items.iter().find_map(|item| match item {
            Item::Body(own, tree) if *own == id => Some(tree),
            _ => None,
        });
        let (tree, goal) = (body.unwrap_or(&Tree::Missing), Some(self.delay(ty)));
        if has_clauses(tree) {
            self.out.push(" where");
            return self.clauses(tree, goal);
        }
        let body = self.capture(|w| w.tree(tree, goal, Level::Loose));
        self.out.push(" =");
        match body.len() > SHORT_BODY || body.contains('\n') {
            true => self.out.new_line(CLAUSE_INDENT),
            false => self.out.push(" "),
        }
        self.out.push(&body);
    }
}
