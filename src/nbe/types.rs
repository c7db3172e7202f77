//! Reading types off values: of neutrals, of constructors, and of the entries of a context.

use super::{LfTy, LfTyView, Machine, SchemaValue, Stuck, Value, View};
use crate::core::{Components, Id, Kind, LfIx, Name, Unboxed};

#[derive(Clone, Copy)]
pub struct ContextEntry<'a> {
    pub name: Option<Name>,
    /// In `prefix`.
    pub ty: LfTy<'a>,
    pub prefix: Value<'a>,
}

/// A context read from the right.
pub struct Context<'a> {
    /// Innermost first.
    pub entries: Vec<ContextEntry<'a>>,
    /// The forced neutral that the entries stand on, unless they stand on nothing.
    pub base: Option<Value<'a>>,
}

impl<'a> Machine<'a> {
    pub fn entries(&self, context: Value<'a>) -> impl Iterator<Item = ContextEntry<'a>> {
        let last = move |context| match self.whnf(context) {
            View::Extend(prefix, name, ty) => Some(ContextEntry { name, ty, prefix }),
            _ => None,
        };
        let mut rest = context;
        std::iter::from_fn(move || {
            self.tick();
            last(rest).inspect(|entry| rest = entry.prefix)
        })
    }

    pub fn read_context(&self, context: Value<'a>) -> Context<'a> {
        let entries: Vec<_> = self.entries(context).collect();
        let base = self.force(entries.last().map_or(context, |first| first.prefix));
        Context { entries, base: Some(base).filter(|base| !matches!(base.view(), View::EmptyContext)) }
    }

    pub fn without_entries(&self, context: Value<'a>, count: u32) -> Option<Value<'a>> {
        match count.checked_sub(1) {
            Some(last) => self.entries(context).nth(last as usize).map(|entry| entry.prefix),
            None => Some(context),
        }
    }

    /// s-var: the type of an entry, in the whole context.
    pub fn entry_type(&self, context: Value<'a>, LfIx(index): LfIx) -> Option<LfTy<'a>> {
        self.entries(context).nth(index as usize).map(|entry| self.substitute_type(entry.ty, self.shift(index + 1)))
    }

    /// The schema of a neutral context. Bare `ctx` if nothing better is known.
    pub fn schema_of(&self, base: Value<'a>) -> SchemaValue<'a> {
        let schema = |ty| if let View::Schema(schema) = self.whnf(ty) { Some(schema) } else { None };
        self.type_of(self.fold(base))
            .and_then(schema)
            .or_else(|| schema(self.any_context()))
            .expect("bare `ctx` is a schema")
    }

    /// The type of a definition or a type former.
    pub fn global_type(&self, id: Id) -> Option<Value<'a>> {
        match &self.decl(id)?.kind {
            Kind::Def(def) => Some(self.delay(&def.ty, self.empty_env())),
            Kind::Data(data) => Some(self.delay(&data.ty, self.empty_env())),
            _ => None,
        }
    }

    /// The type of an LF constant or the kind of a family.
    pub fn lf_global_type(&self, id: Id) -> Option<LfTy<'a>> {
        match &self.decl(id)?.kind {
            Kind::Const(constant) => Some(self.eval_lf_type(&constant.ty, self.empty_env())),
            Kind::Family(family) => Some(self.eval_lf_type(&family.kind, self.empty_env())),
            _ => None,
        }
    }

    /// The type of a constructor, given the arguments of the type that it builds.
    pub fn constructor_type(&self, con: Id, data_args: &[Value<'a>]) -> Option<Value<'a>> {
        let con = self.con(con)?;
        let params = data_args.get(..self.data(con.data)?.params as usize)?;
        Some(self.delay(&con.ty, self.push_all(self.empty_env(), params)))
    }

    /// The type of a folded or forced neutral, or of an applied type former.
    pub fn type_of(&self, value: Value<'a>) -> Option<Value<'a>> {
        let is_untyped = |arg: &Value<'a>| arg.is_var() && arg.var_type().is_none();
        let (ty, args) = match value.view() {
            View::Rigid(var, args) => (var.var_type()?, args),
            // η makes up the parameters of a record whose type it does not know.
            View::Call(id, args)
                if self.projected_position(id).is_some_and(|at| args.iter().take(at).any(is_untyped)) =>
            {
                return None;
            }
            View::Call(id, args) | View::Data(id, args) => (self.global_type(id)?, args),
            View::Hole(_, ty) => return Some(ty),
            View::Applied(head, args) => (self.type_of(head)?, args),
            View::Flex(meta, env, args) => {
                let (origin, ty) = self.meta_origin(meta);
                (Some(ty).filter(|_| env.is_same(origin))?, args)
            }
            _ => return None,
        };
        args.iter().try_fold(ty, |ty, &arg| match self.whnf(ty) {
            View::Pi(pi) => Some(self.codomain(pi, arg)),
            _ => None,
        })
    }

    /// How a value of box or variable type is unboxed. Only a neutral's type can say that it is a variable.
    pub fn unbox_kind(&self, value: Value<'a>) -> Unboxed {
        match self.type_of(self.fold(value)).map(|ty| self.whnf(ty)) {
            Some(View::VarType(..)) => Unboxed::Variable,
            _ => Unboxed::Term,
        }
    }

    pub(super) fn has_renaming_type(&self, neutral: Value<'a>) -> bool {
        let ty = self.type_of(neutral);
        if ty.is_none() {
            self.note_doubt();
        }
        matches!(ty.map(|ty| self.whnf(ty)), Some(View::SubstType(.., Components::Variables)))
    }

    /// The type of the variable that heads a stuck term.
    pub fn head_variable_type(&self, stuck: Stuck<'a>) -> Option<LfTy<'a>> {
        let own = match (self.whnf(self.type_of(stuck.head)?), stuck.kind) {
            (View::VarType(_, ty), _) => ty,
            (View::SubstType(_, domain, Components::Variables), Unboxed::Component(index)) => {
                self.substitute_type(self.entry_type(domain, index)?, self.unbox_subst(0, stuck.head, self.identity()))
            }
            _ => return None,
        };
        Some(self.substitute_type(own, stuck.subst))
    }

    /// Whether a forced value is a neutral substitution with nothing left once its last components are dropped.
    pub(super) fn has_no_components(&self, subst: Value<'a>, dropped: u32) -> bool {
        let Some(View::SubstType(_, domain, _)) = self.type_of(subst).map(|ty| self.whnf(ty)) else { return false };
        self.without_entries(domain, dropped).is_some_and(|rest| matches!(self.whnf(rest), View::EmptyContext))
    }

    /// The least universe that a type is known to lie in.
    pub fn sort_of(&self, ty: Value<'a>) -> Option<u32> {
        self.tick();
        let declared = |ty| match self.type_of(ty).map(|sort| self.whnf(sort)) {
            Some(View::Set(level)) => Some(level),
            _ => None,
        };
        let folded = declared(self.fold(ty));
        if folded == Some(0) {
            return folded;
        }
        let forced = self.force(ty);
        let unfolded = match forced.view() {
            View::Set(level) => level.checked_add(1),
            View::Pi(pi) => {
                self.deep(|| match self.sort_of(self.codomain(pi, self.var(pi.binder.name, pi.domain)))? {
                    0 if !self.signature.is_predicative => Some(0),
                    codomain => Some(codomain.max(self.sort_of(pi.domain)?)),
                })
            }
            View::BoxType(..) | View::VarType(..) | View::SubstType(..) | View::Schema(_) => Some(0),
            _ => declared(forced),
        };
        folded.into_iter().chain(unfolded).min()
    }

    /// The family that an LF type ends in, and how many arguments come first.
    pub fn target(&self, mut ty: LfTy<'a>) -> Option<(Id, u32)> {
        for arity in 0.. {
            match self.lf_type_view(ty) {
                LfTyView::Atom(family, _) => return Some((family, arity)),
                LfTyView::Pi { codomain, .. } => ty = codomain,
                LfTyView::Star => break,
            }
        }
        None
    }

    /// Moves the first `count` arguments of a function type into its context.
    pub fn open_type(&self, context: Value<'a>, ty: LfTy<'a>, count: u32) -> Option<(Value<'a>, LfTy<'a>)> {
        (0..count).try_fold((context, ty), |(context, ty), _| match self.lf_type_view(ty) {
            LfTyView::Pi { binder, domain, codomain, .. } => {
                Some((self.extend(context, binder.name, domain), codomain))
            }
            _ => None,
        })
    }
}
