//! Declarations and commands, elaborated to the items that the kernel checks.

use std::ops::Range;

use super::free::Mode;
use crate::core::Item;
use crate::core::{Con, Const, Data, Decl, Def, Family, Id, Kind, LfType, Nature, Term, Tree};
use crate::elab::metas::{Blame, Sides};
use crate::elab::scope::{Meaning, Scope};
use crate::elab::state::{Elab, Patience, Res, Stop};
use crate::elab::terms::Typed;
use crate::elab::{Category, Report, Unsolved};
use crate::nbe::{Pair, Value};
use crate::syntax::ast::{DefDecl, Expr, Ident, TypeDecl};

/// A name that a declaration introduces.
pub struct Member {
    pub name: Ident,
    pub id: Id,
    /// Whether it is a constructor or a constant, whose verdict is its type's.
    pub is_part: bool,
    /// Its share of the holes and the missing cases.
    pub holes: Range<usize>,
    pub missing: Range<usize>,
}

impl<'a> Elab<'_, 'a> {
    fn check_new(&mut self, name: Ident, members: &[Member]) -> Res<()> {
        let in_group = || members.iter().find(|member| member.name.name == name.name).map(|member| member.name.span);
        let earlier = self
            .globals
            .namespace
            .own_span(name.name)
            .or_else(|| self.globals.group.contains_key(&name.name).then(in_group).flatten());
        let Some(earlier) = earlier else { return Ok(()) };
        let report = Report::error(Category::Scope, name.span, format!("`{}` is declared twice", self.text(name.name)));
        Err(self.report(Report { related: Some((earlier, "first declared here".to_owned())), ..report }))
    }

    pub(super) fn introduce(&mut self, members: &mut Vec<Member>, name: Ident, kind: Kind<'a>) -> Res<Id> {
        self.check_new(name, members)?;
        let id = self.next_id();
        let is_part = matches!(kind, Kind::Con(_) | Kind::Const(_) | Kind::Def(Def { observes: Some(_), .. }));
        self.m.declare(id, Decl::new(name.name, kind.clone()));
        self.globals.group.insert(name.name, id);
        self.found.items.push(Item::Declare(id, name.name, kind));
        self.observe_global(name.span, id);
        self.flush_observations(0);
        members.push(Member { name, id, is_part, holes: 0..0, missing: 0..0 });
        Ok(id)
    }

    /// Does `work` for one member, which gets the holes and missing cases. An error does not stop the others.
    fn for_member(&mut self, members: &mut Vec<Member>, place: usize, work: impl FnOnce(&mut Self, &mut Vec<Member>)) {
        let (holes, missing) = (self.found.holes.len(), self.clauses.missing().len());
        self.declarations.owner = members[place].name.name;
        work(self, members);
        (members[place].holes, members[place].missing) =
            (holes..self.found.holes.len(), missing..self.clauses.missing().len());
    }

    pub(super) fn specs(&mut self, written: &'a [TypeDecl<'a>], members: &mut Vec<Member>) -> Res<()> {
        for spec in written {
            let kind = spec.ty.map_or(Ok(LfType::Star), |kind| self.classifier(kind))?;
            if let (Some(_), Some(kind)) = (kind.family(), spec.ty) {
                return self.fail(Category::Type, kind.span, "the kind of a `spec` must end in `*`");
            }
            self.introduce(members, spec.name, Kind::Family(Family::incomplete(kind)))?;
        }
        for (place, spec) in written.iter().enumerate() {
            let family = members[place].id;
            self.for_member(members, place, |elab, members| {
                let _ = spec.constructors.iter().try_for_each(|constant| {
                    let ty = elab.classifier(constant.ty)?;
                    elab.introduce(members, constant.name, Kind::Const(Const { family, ty })).map(drop)
                });
            });
        }
        Ok(())
    }

    pub fn datas(&mut self, nature: Nature, written: &'a [TypeDecl<'a>], members: &mut Vec<Member>) -> Res<()> {
        let mut headers = Vec::new();
        for data in written {
            self.declarations.owner = data.name.name;
            let header = self.telescope(self.top_scope(), data.params, None, Mode::Computation)?;
            let sort = data.ty.map_or(Ok(Term::Set(0)), |ty| self.declared_type(header.scope, ty))?;
            let (ty, params) = (self.function_type(&header.params, sort), header.params.len() as u32);
            self.introduce(members, data.name, Kind::Data(Data { nature, ..Data::incomplete(ty, params) }))?;
            headers.push(header);
        }
        for (place, (written, header)) in written.iter().zip(headers).enumerate() {
            let (data, scope) = (members[place].id, header.scope);
            let params = self.m.slice(&header.params.iter().map(|param| param.var).collect::<Vec<_>>());
            self.declarations.own_parameters = Some((written.name.name, params));
            self.for_member(members, place, |elab, members| {
                if nature == Nature::Record {
                    let _ = elab.record_fields(data, &header, written);
                    return;
                }
                let _ = written.constructors.iter().try_for_each(|con| {
                    let ty = elab.declared_type(scope, con.ty)?;
                    if nature == Nature::Coinductive {
                        let kind = elab.observation(data, &header, con, ty)?;
                        return elab.introduce(members, con.name, kind).map(drop);
                    }
                    let kind = Kind::Con(Con { data, ty, recursive: &[], injective: false });
                    elab.introduce(members, con.name, kind).map(drop)
                });
            });
        }
        Ok(())
    }

    pub(super) fn declared_type(&mut self, scope: Scope<'a>, ty: &'a Expr<'a>) -> Res<Term<'a>> {
        let telescope = self.telescope(scope, &[], Some(ty), Mode::Computation)?;
        Ok(self.function_type(&telescope.params, telescope.result.expect("a type was given")))
    }

    /// Gives the number of items that declare the types alone, if those are all written and right.
    pub(super) fn defs(&mut self, written: &'a [DefDecl<'a>], members: &mut Vec<Member>) -> Res<Option<usize>> {
        let (m, floor) = (self.m, self.floor());
        let mut types = Vec::new();
        self.declarations.spares_holes = self.patience == Patience::Granted;
        for def in written {
            self.declarations.owner = def.name.name;
            let header = self.telescope(self.top_scope(), def.params, def.ty, Mode::Computation)?;
            let result = header.result.unwrap_or_else(|| self.type_meta(header.scope, def.name.span).0);
            let ty = self.function_type(&header.params, result);
            self.introduce(members, def.name, Kind::Def(Def::opaque(ty, false)))?;
            types.push(ty);
        }
        if !self.found.holes.is_empty() {
            self.is_patient();
        }
        let headers = written.iter().all(|def| def.ty.is_some()).then_some(self.found.items.len());
        for (place, (def, ty)) in written.iter().zip(types).enumerate() {
            self.clauses.begin_definition(members[place].id, ty);
            self.for_member(members, place, |elab, members| {
                let (id, failures) = (members[place].id, elab.found.failures);
                let tree =
                    elab.definition(elab.top_scope(), def.name.span, def.params, def.body, m.eval(ty, m.empty_env()));
                elab.found.items.push(Item::Body(id, tree));
                match elab.found.failures == failures {
                    true => m.declare(id, Decl::new(def.name.name, Kind::Def(Def { tree, ..Def::opaque(ty, false) }))),
                    false => elab.uses_broken = true,
                }
            });
            self.found.has_stumbled = false;
        }
        self.found.has_stumbled = self.found.failures > 0;
        let _ = self.finish(floor);
        Ok(headers)
    }

    /// The expressions of a command are checked as definitions that nothing can name.
    fn define_anonymous(&mut self, (term, ty): Typed<'a>) -> Id {
        let (id, ty) = (self.next_id(), self.m.quote(ty, self.m.empty_env()));
        self.found.items.extend([
            Item::Declare(id, self.declarations.owner, Kind::Def(Def::opaque(ty, false))),
            Item::Body(id, Tree::Leaf(term)),
        ]);
        id
    }

    pub fn command(&mut self, expr: &'a Expr<'a>) -> Res<Id> {
        self.command_with(expr, Unsolved::Error)
    }

    /// A definition's name alone is taken as it is, with no implicit arguments.
    pub fn command_with(&mut self, expr: &'a Expr<'a>, unsolved: Unsolved) -> Res<Id> {
        let (m, scope, floor) = (self.m, self.top_scope(), self.floor());
        let named = expr.kind.name().map(|name| self.resolve(scope, name, expr.span)).transpose()?;
        let typed = match named
            .and_then(|meaning| if let Meaning::Global(id) = meaning { Some((id, m.global_type(id)?)) } else { None })
        {
            Some((id, ty)) => Ok((if m.def(id).is_some() { Term::Def(id, &[]) } else { Term::Data(id, &[]) }, ty)),
            None => self.infer(scope, expr),
        };
        if unsolved == Unsolved::Open && typed.is_ok() {
            self.leave_unsolved_open(floor)?;
        }
        self.finish(floor).and(typed).map(|typed| self.define_anonymous(typed))
    }

    /// Both sides are checked at one type, before any default applies.
    pub(super) fn conversion(&mut self, left: &'a Expr<'a>, right: &'a Expr<'a>) -> Res<[Id; 2]> {
        let (m, scope, floor) = (self.m, self.top_scope(), self.floor());
        let span = left.span.to(right.span);
        let (_, ty) = self.type_meta(scope, span);
        let sides = [left, right].map(|side| self.check_or_skip(scope, side, ty));
        let [found, expected]: [Value; 2] = sides.map(|side| m.eval(side, scope.env));
        let settled =
            self.settle(floor.serial).and_then(|()| match m.mentions_meta(found) || m.mentions_meta(expected) {
                true => self.unify(
                    Pair::Values(found, expected),
                    Blame { span, env: scope.env, sides: Sides::Command { found, expected, ty } },
                ),
                false => Ok(()),
            });
        self.finish(floor).and(settled)?;
        if self.found.failures > 0 { Err(Stop) } else { Ok(sides.map(|side| self.define_anonymous((side, ty)))) }
    }
}
