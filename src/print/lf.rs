//! What stands inside a box: LF terms, LF types and substitutions.

use smallvec::SmallVec;

use super::boxes::{Base, lf_uses};
use super::output::{Argument, Level, Part};
use super::terms::ARROW_STEM;
use super::writer::Writer;
use crate::core::{Binder, Id, LfIx, LfTerm, LfType, Subst, SubstBase, Term, Unbox, Unboxed};
use crate::nbe::{LfTy, LfTyView, Value, View};

type Rest<'a> = Option<(&'a LfTerm<'a>, Option<LfTy<'a>>, Level)>;

/// What an LF function type says of its first argument.
#[derive(Clone, Copy, Default)]
pub struct LfParameter<'a> {
    pub binder: Binder,
    pub closed: bool,
    pub domain: Option<LfTy<'a>>,
    pub codomain: Option<LfTy<'a>>,
}

impl<'a> Writer<'_, 'a> {
    pub fn lf(&mut self, term: &'a LfTerm<'a>, ty: Option<LfTy<'a>>, place: Level) {
        self.closing(|w| w.finish_lf(Some((term, ty, place))));
    }

    fn finish_lf(&mut self, mut rest: Rest<'a>) {
        while let Some((term, ty, place)) = rest.take() {
            self.m.tick();
            match *term {
                LfTerm::Const(id, _) if self.lf_literal(id, term) => {}
                LfTerm::Const(id, args) => rest = self.lf_global(id, args, place),
                LfTerm::Var(index, args) => {
                    let ty = self.frame.entry(index).and_then(|entry| entry.ty);
                    rest = self.lf_spine(None, ty, args, place, &mut |w, _| w.lf_variable(index));
                }
                LfTerm::Numeral(numeral) => self.numeral(numeral, place),
                LfTerm::Lam(..) => self.lf_scoped(|w| w.lf_function(term, ty, place)),
                LfTerm::Unbox(unbox) if self.is_alias(unbox.term) => {
                    let term = self.m.alloc(self.quoter().lf(self.m.eval_lf(term, self.env), self.named));
                    self.in_env(self.named, |w| w.lf(term, ty, place));
                }
                LfTerm::Unbox(unbox) => rest = self.unbox(unbox, place),
                LfTerm::Unused => self.out.push("_"),
            }
        }
    }

    /// Whether an unboxed term only names a box, whose contents are to be written in place of the unbox.
    fn is_alias(&self, term: Term<'a>) -> bool {
        match term {
            Term::Shared(_, Term::Def(..) | Term::App(_)) => false,
            Term::Ann(Term::Box(LfTerm::Unbox(unbox)), _) => unbox.kind == Unboxed::Variable,
            _ => self.is_indirect(term),
        }
    }

    /// Whether the type of an LF term follows from its head and its written arguments.
    pub fn has_own_type(&self, term: &'a LfTerm<'a>) -> bool {
        let is_explicit = |id| self.m.constant(id).is_some_and(|own| own.ty.arguments().all(|pi| !pi.binder.implicit));
        match *term {
            LfTerm::Const(id, _) => (self.style.implicits || is_explicit(id)) && self.list_type(id).is_none(),
            LfTerm::Var(_, []) | LfTerm::Unbox(Unbox { term: Term::Var(_), args: [], .. }) => true,
            _ => false,
        }
    }

    pub fn lf_variable(&mut self, index: LfIx) {
        let name = self.frame.entry(index).and_then(|entry| {
            entry.is_used = true;
            entry.name.as_deref()
        });
        match name {
            Some(name) => self.out.push(name),
            None => self.out.push(&format!("#{}", index.0)),
        }
    }

    pub fn lf_global_type(&mut self, id: Id) -> Option<LfTy<'a>> {
        *self.lf_types.entry(id).or_insert_with(|| self.m.lf_global_type(id))
    }

    pub fn lf_parameter(&self, ty: Option<LfTy<'a>>) -> LfParameter<'a> {
        match ty.map(|ty| self.m.lf_type_view(ty)) {
            Some(LfTyView::Pi { binder, closed, domain, codomain }) => {
                LfParameter { binder, closed, domain: Some(domain), codomain: Some(codomain) }
            }
            _ => LfParameter::default(),
        }
    }

    fn lf_global(&mut self, id: Id, args: &'a [LfTerm<'a>], place: Level) -> Rest<'a> {
        let ty = self.lf_global_type(id);
        self.lf_spine(Some(id), ty, args, place, &mut |_, _| {})
    }

    fn lf_spine(
        &mut self,
        global: Option<Id>,
        mut ty: Option<LfTy<'a>>,
        args: &'a [LfTerm<'a>],
        place: Level,
        head: &mut dyn FnMut(&mut Self, Level),
    ) -> Rest<'a> {
        let (mut shown, mut params) = (SmallVec::<[Argument; 4]>::new(), SmallVec::<[LfParameter; 4]>::new());
        for _ in args {
            let param = self.lf_parameter(ty);
            shown.push(Argument { binder: param.binder, is_shown: !param.binder.implicit || self.style.implicits });
            params.push(param);
            ty = param.codomain;
        }
        let mut write = |w: &mut Self, part, place| match part {
            Part::Head => head(w, place),
            // In a constant's type, a closed argument may mention the closed arguments before it.
            Part::Argument(index) if params[index].closed && !lf_uses(args[index], 0, &|_| true) => {
                w.in_frame(Base::Empty, |w| w.lf(&args[index], params[index].domain, place));
            }
            Part::Argument(index) => w.lf(&args[index], params[index].domain, place),
        };
        let (last, place) = self.application(global, &shown, place, &mut write)?;
        if params[last].closed {
            write(self, Part::Argument(last), place);
            return None;
        }
        Some((&args[last], params[last].domain, place))
    }

    fn lf_function(&mut self, mut term: &'a LfTerm<'a>, mut ty: Option<LfTy<'a>>, place: Level) {
        let (gap, first, mut implicit) = (self.out.gap(), self.frame.entries.len(), Vec::new());
        while let LfTerm::Lam(name, body) = *term {
            let param = self.lf_parameter(ty);
            self.bind_lf(name.or(param.binder.name), "x", param.domain);
            implicit.push(param.binder.implicit);
            (term, ty) = (body, param.codomain);
        }
        let may_vanish = !self.style.implicits && !implicit.contains(&false);
        self.lf(term, ty, if may_vanish { place } else { Level::List });
        let (mut words, mut is_needed) = (Vec::new(), false);
        for (entry, &implicit) in self.frame.entries[first..].iter().zip(&implicit).rev() {
            let name = entry.name.as_deref().unwrap_or("_");
            is_needed = implicit && (is_needed || entry.is_used || self.style.implicits);
            if is_needed {
                words.push(format!("{{{name}}}"));
            } else if !implicit {
                words.push(name.to_owned());
            }
        }
        if !words.is_empty() {
            words.reverse();
            let (open, close) = if Level::List.fits(place) { ("", "") } else { ("(", ")") };
            self.out.fill(gap, format!("{open}\\{}. ", words.join(" ")));
            self.out.push(close);
        }
    }

    fn unbox(&mut self, unbox: &'a Unbox<'a>, place: Level) -> Rest<'a> {
        let Unbox { kind, term, ref subst, args } = *unbox;
        if let Term::Meta(meta) | Term::MetaAt(meta, _) | Term::Shared(_, &Term::Meta(meta)) = term {
            self.unknown(meta);
            return None;
        }
        let box_ty = self.infer(term);
        let (context, ty) = match (self.shape(box_ty), kind) {
            (Some(View::SubstType(_, domain, _)), Unboxed::Component(index)) => {
                (Some(domain), self.m.entry_type(domain, index))
            }
            (Some(View::BoxType(context, ty) | View::VarType(context, ty)), _) => (Some(context), Some(ty)),
            _ => (None, None),
        };
        // These forms are checked against the type of the very place where they stand.
        let is_checked = matches!(term, Term::Hole(..) | Term::Let(..)) || self.is_lifted(term);
        self.lf_spine(None, ty, args, place, &mut |w, place| {
            if let Unboxed::Component(index) = kind {
                w.projection(context, index);
                w.out.push("[");
                w.composition(term, subst);
                return w.out.push("]");
            }
            if is_checked && args.is_empty() && subst.is_identity() {
                return w.term(term, box_ty, if place == Level::List { Level::LfArrow } else { place });
            }
            let default = if w.style.boxes { None } else { w.default_components(subst, context) };
            if default == Some(subst.entries.len()) {
                return w.inferable(term, box_ty, place);
            }
            w.inferable(term, box_ty, Level::Atom);
            w.out.push("[");
            let is_closed = matches!(subst.base, SubstBase::Empty);
            match default.filter(|&count| count > 0 || !is_closed) {
                Some(count) => {
                    w.out.push("..");
                    w.components(subst, context, count);
                }
                None => w.subst(subst, context, Level::Loose),
            }
            w.out.push("]");
        })
    }

    /// How many of the first components `..` would restore, if it gives the substitution's base.
    fn default_components(&self, subst: &Subst<'a>, domain: Option<Value<'a>>) -> Option<usize> {
        let first = match subst.base {
            SubstBase::Unbox(..) => return None,
            SubstBase::Shift(by) => Some(by as usize),
            SubstBase::Empty if subst.entries.is_empty() => None,
            SubstBase::Empty => domain.and_then(|domain| {
                let read = self.m.read_context(domain);
                let base = if read.base.is_some() { Base::Variable } else { Base::Empty };
                let first = (self.frame.entries.len() + subst.entries.len()).checked_sub(read.entries.len());
                first.filter(|_| base == self.frame.base)
            }),
        };
        let stays = |&(position, entry): &(usize, &LfTerm)| match *entry {
            LfTerm::Var(LfIx(index), []) => first == Some(index as usize + position + 1),
            _ => matches!(entry, LfTerm::Unused),
        };
        let count = subst.entries.iter().enumerate().take_while(stays).count();
        // The default goes by position only if the entries that are left out have their like here too.
        let declared = domain.into_iter().flat_map(|domain| self.m.entries(domain)).skip(subst.entries.len() - count);
        let here = self.frame.entries.iter().rev().skip(first.unwrap_or(0).saturating_sub(count));
        let target = |ty| self.m.target(ty);
        let is_by_position = matches!(subst.base, SubstBase::Shift(_))
            || subst.entries[..count].iter().all(|entry| matches!(entry, LfTerm::Unused))
            || declared.zip(here).all(|(own, other)| other.ty.is_none_or(|ty| target(ty) == target(own.ty)));
        is_by_position.then_some(count)
    }

    /// `(Φ :> x)`
    fn projection(&mut self, context: Option<Value<'a>>, index: LfIx) {
        self.in_frame(Base::Unknown, |w| {
            w.out.open(Level::Turnstile, Level::Atom);
            let unnamed = context.map(|context| w.read_back(context, |w, context| w.context(context)));
            w.out.push(if unnamed.is_some() { " :> " } else { "_ :> " });
            w.lf_variable(index);
            w.name_used_entries(unnamed.unwrap_or_default());
        });
    }

    /// `s[σ]`, for a first-class `s`.
    fn composition(&mut self, first: Term<'a>, then: &'a Subst<'a>) {
        let ty = self.infer(first);
        let range = if let Some(View::SubstType(range, _, _)) = self.shape(ty) { Some(range) } else { None };
        if then.is_identity() && !self.style.boxes {
            return self.inferable(first, ty, Level::Application);
        }
        self.inferable(first, ty, Level::Atom);
        self.out.push("[");
        self.subst(then, range, Level::Loose);
        self.out.push("]");
    }

    pub fn subst(&mut self, subst: &'a Subst<'a>, domain: Option<Value<'a>>, place: Level) {
        let m = self.m;
        if matches!(subst.base, SubstBase::Unbox(_, &(first, _)) if self.is_indirect(first)) {
            let subst = m.alloc(self.quoter().subst(m.eval_subst(subst, self.env), self.named));
            return self.in_env(self.named, |w| w.subst(subst, domain, place));
        }
        self.closing(|w| {
            match subst {
                Subst { entries: [_, ..], .. } => w.out.open(Level::List, place),
                Subst { base: SubstBase::Unbox(0, (first, _)), .. } if !first.is_atom() => {
                    w.out.open(Level::Application, place);
                }
                _ => {}
            }
            match subst.base {
                SubstBase::Empty => w.out.push("^"),
                SubstBase::Shift(0) => w.out.push(".."),
                SubstBase::Shift(by) => w.out.push(&format!("^{by}")),
                SubstBase::Unbox(0, (first, then)) => w.composition(*first, then),
                SubstBase::Unbox(dropped, (first, then)) => {
                    w.weakening(*first, dropped);
                    w.out.push("[");
                    w.composition(*first, then);
                    w.out.push("]");
                }
            }
            w.components(subst, domain, 0);
        });
    }

    /// `(^n : Φ |- Φ')`, where `Φ` is the domain of a first-class substitution.
    fn weakening(&mut self, subst: Term<'a>, dropped: u32) {
        let (m, ty) = (self.m, self.infer(subst));
        self.out.push(&format!("(^{dropped}"));
        if let Some(View::SubstType(_, domain, of)) = self.shape(ty)
            && let Some(rest) = m.without_entries(domain, dropped)
        {
            self.out.push(" : ");
            self.value(m.subst_type(domain, rest, of), None, Level::Loose);
        }
        self.out.push(")");
    }

    fn components(&mut self, subst: &'a Subst<'a>, domain: Option<Value<'a>>, skipped: usize) {
        let entries = &subst.entries[skipped..];
        let declared = domain.into_iter().flat_map(|domain| self.m.entries(domain));
        let types: Vec<_> = declared.take(entries.len()).map(|entry| entry.ty).collect();
        for (position, entry) in entries.iter().enumerate() {
            self.out.push("; ");
            self.lf(entry, types.get(entries.len() - 1 - position).copied(), Level::LfArrow);
        }
    }

    pub fn lf_type(&mut self, ty: &'a LfType<'a>, place: Level) {
        self.lf_scoped(|w| match *ty {
            LfType::Star => w.out.push("*"),
            LfType::Atom(family, args) => {
                let rest = w.lf_global(family, args, place);
                w.finish_lf(rest);
            }
            LfType::Pi(_) => w.lf_function_type(ty, place),
        });
    }

    fn lf_function_type(&mut self, mut ty: &'a LfType<'a>, place: Level) {
        self.out.open(Level::LfArrow, place);
        let (first, mut domains) = (self.frame.entries.len(), Vec::new());
        while let LfType::Pi(pi) = ty {
            let before = self.out.gap();
            self.out.push(if pi.closed { "|- " } else { "" });
            self.lf_type(&pi.domain, Level::LfArrow);
            domains.push((pi, [before, self.out.gap()]));
            self.out.push(" ->> ");
            self.bind_lf(pi.binder.name, ARROW_STEM, Some(self.m.eval_lf_type(&pi.domain, self.env)));
            ty = &pi.codomain;
        }
        self.lf_type(ty, Level::LfArrow);
        for (position, (pi, gaps)) in domains.into_iter().enumerate() {
            let entry = &self.frame.entries[first + position];
            let name = entry.name.clone().filter(|_| pi.binder.implicit || entry.is_used);
            let is_loose = pi.closed || matches!(pi.domain, LfType::Pi(_));
            self.bracket_domain(gaps, name.as_deref(), pi.binder.implicit, is_loose);
        }
    }
}
