//! Computations.

use smallvec::SmallVec;

use super::output::{Argument, Gap, Level, Part};
use super::writer::Writer;
use crate::core::{Binder, Binding, Id, Kind, MetaId, Numeral, Pi, Term};
use crate::nbe::{ELIDED, Value, View};

/// For the variable of an arrow, so that it takes no name that the user is likely to want.
pub const ARROW_STEM: &str = "arg";

/// What the reader will know of a term's type.
#[derive(Clone, Copy, Default)]
pub struct Expected<'a> {
    pub ty: Option<Value<'a>>,
    /// The type has a context that is hidden, so a box must say what its entries are.
    pub hides_entries: bool,
}

impl<'a> From<Option<Value<'a>>> for Expected<'a> {
    fn from(ty: Option<Value<'a>>) -> Self {
        Expected { ty, hides_entries: false }
    }
}

type Rest<'a> = Option<(Term<'a>, Expected<'a>, Level)>;

/// The start of a `fn`, which is written once it is known which implicit variables the body uses.
pub struct Header<'a> {
    gap: Gap,
    vars: Vec<(Value<'a>, bool)>,
}

impl<'a> Writer<'_, 'a> {
    pub fn term(&mut self, term: Term<'a>, ty: Option<Value<'a>>, place: Level) {
        self.checked(term, ty.into(), place);
    }

    pub fn checked(&mut self, term: Term<'a>, expected: Expected<'a>, place: Level) {
        self.closing(|w| {
            let mut rest = Some((term, expected, place));
            while let Some((term, expected, place)) = rest {
                rest = w.all_but_last(term, expected, place);
            }
        });
    }

    pub fn value(&mut self, value: Value<'a>, ty: Option<Value<'a>>, place: Level) {
        self.read_back(value, |w, term| w.term(term, ty, place));
    }

    fn all_but_last(&mut self, term: Term<'a>, expected: Expected<'a>, place: Level) -> Rest<'a> {
        let m = self.m;
        m.tick();
        match term {
            Term::Shared(count, _) if count > self.env.depth() => self.out.push("…"),
            Term::Shared(..) => self.resolved(term, |w, term| w.checked(term, expected, place)),
            _ if self.is_indirect(term) => self.resolved(term, |w, term| w.checked(term, expected, place)),
            Term::Meta(meta) | Term::MetaAt(meta, _) => self.unknown(meta),
            Term::Hole(number, _) if self.printer.numbers && number != ELIDED => self.out.push(&format!("?{number}")),
            Term::Hole(number, _) => self.out.push(if number == ELIDED { "…" } else { "?" }),
            Term::Var(index) => match self.lookup(index) {
                Some(var) => self.mention(var),
                None => self.out.push("…"),
            },
            Term::Def(id, args) if self.is_lifted(term) => self.lifted_call(id, args, place),
            Term::Def(id, args) if let Some(position) = m.projected_position(id).filter(|&it| it < args.len()) => {
                self.projected(id, args, position, place);
            }
            Term::Con(id, fields) if let Some(ids) = self.fields_of(id) => self.record(id, ids, fields, expected),
            Term::Def(id, args) | Term::Data(id, args) => return self.call(Ok(id), m.global_type(id), args, place),
            Term::Con(id, _) if self.term_literal(id, term, expected) => {}
            Term::Con(id, args) => return self.call(Ok(id), self.constructor_type(id, expected.ty), args, place),
            Term::App([head, args @ ..]) => return self.applied(*head, args, expected, place),
            Term::App([]) => self.out.push("…"),
            Term::Numeral(numeral) => self.numeral(numeral, place),
            Term::Lam(_) => self.function(term, expected.ty, place),
            Term::Pi(pi) => self.function_type(pi, place),
            Term::Let(binding, &body) => self.scoped(|w| {
                w.definition(binding, place);
                w.term(body, expected.ty, Level::Loose);
            }),
            Term::Set(0) => self.out.push("set"),
            Term::Set(level) => self.out.push(&format!("set{level}")),
            Term::Ann(&inner @ Term::Var(_), _) => return Some((inner, self.infer(term).into(), place)),
            Term::Ann(&inner @ Term::Box(inside), &ty @ Term::BoxType(_))
                if self.style.boxes && self.has_own_type(inside) =>
            {
                return Some((inner, Expected { ty: Some(self.delay(ty)), hides_entries: true }, place));
            }
            // Before an arrow, `(a : set)` would be read as a binder.
            Term::Ann(&inner, Term::Set(_)) if inner.is_atom() => return Some((inner, expected, place)),
            Term::Ann(&inner, &ty) => {
                self.out.push("(");
                self.term(inner, Some(self.delay(ty)), Level::Loose);
                self.out.push(" : ");
                self.term(ty, None, Level::Loose);
                self.out.push(")");
            }
            Term::Box(inside) => self.boxed(inside, expected, place),
            Term::Subst(subst) => self.first_class(subst, expected, place),
            Term::Schema(alternatives) => self.schema(alternatives, place),
            Term::EmptyContext => self.out.push("\\0"),
            Term::BoxType(_) | Term::VarType(_) | Term::SubstType(..) | Term::Extend(..) => {
                self.contextual(term, place);
            }
        }
        None
    }

    pub fn unknown(&mut self, meta: MetaId) {
        self.out.push(&if self.printer.numbers { format!("_{}", meta.0) } else { "_".to_owned() });
    }

    pub fn is_lifted(&self, term: Term<'a>) -> bool {
        let is_case = |id| self.m.def(id).is_some_and(|def| def.lifted) && !self.printer.naming.has_own_name(id);
        matches!(term, Term::Def(id, _) if is_case(id))
    }

    /// Writes a term where no type is expected, with an annotation if it needs one.
    pub fn inferable(&mut self, term: Term<'a>, ty: Option<Value<'a>>, place: Level) {
        self.resolved(term, |w, term| match ty.filter(|_| !w.shows_its_type(term)) {
            Some(known) => w.annotated(term, known),
            None => w.term(term, ty, place),
        });
    }

    pub fn annotated(&mut self, term: Term<'a>, ty: Value<'a>) {
        self.out.push("(");
        self.term(term, Some(ty), Level::Loose);
        self.out.push(" : ");
        self.value(ty, None, Level::Loose);
        self.out.push(")");
    }

    fn shows_its_type(&self, term: Term<'a>) -> bool {
        match term {
            Term::Hole(number, _) => number == ELIDED,
            Term::Let(..) => false,
            Term::Con(id, _) if self.list_type(id).is_some() || self.fields_of(id).is_some() => false,
            Term::Con(id, _) => self.m.con(id).and_then(|con| self.m.data(con.data)).is_some_and(|d| d.params == 0),
            _ => term.is_inferable() && !self.is_lifted(term),
        }
    }

    /// The type of a head. Its arguments are not looked at.
    pub fn infer(&mut self, term: Term<'a>) -> Option<Value<'a>> {
        let m = self.m;
        let (ty, args) = match term {
            Term::Var(index) => return self.lookup(index)?.var_type(),
            Term::Ann(_, &ty) | Term::Hole(_, &ty) => return Some(self.delay(ty)),
            Term::Meta(meta) => return Some(m.meta_origin(meta).1),
            Term::Shared(count, &body) if count <= self.env.depth() => {
                return self.in_env(m.skip(self.env, count), |w| w.infer(body));
            }
            Term::Let(binding, &body) => {
                let var = m.let_var(binding.name, self.delay(binding.ty), self.delay(binding.value));
                return self.in_env(m.push(self.env, var), |w| w.infer(body));
            }
            Term::Def(id, args) | Term::Data(id, args) => (m.global_type(id)?, args),
            Term::App([head, args @ ..]) => (m.deep(|| self.infer(*head))?, args),
            _ => return None,
        };
        args.iter().try_fold(ty, |ty, &arg| match self.shape(Some(ty))? {
            View::Pi(pi) => Some(m.codomain(pi, self.delay(arg))),
            _ => None,
        })
    }

    pub fn constructor_type(&self, id: Id, built: Option<Value<'a>>) -> Option<Value<'a>> {
        let m = self.m;
        let data = m.con(id)?.data;
        match m.data(data)?.params {
            0 => m.constructor_type(id, &[]),
            _ if let Some(View::Data(own, args)) = self.shape(built)
                && own == data =>
            {
                m.constructor_type(id, args)
            }
            params => m.constructor_type(id, &(0..params).map(|_| m.untyped_var(None)).collect::<Vec<_>>()),
        }
    }

    fn applied(&mut self, head: Term<'a>, args: &'a [Term<'a>], expected: Expected<'a>, place: Level) -> Rest<'a> {
        let joined = |first: &[Term<'a>]| self.m.slice(&[first, args].concat());
        match head {
            Term::Def(id, first) if !self.is_lifted(head) => Some((Term::Def(id, joined(first)), expected, place)),
            Term::Data(id, first) => Some((Term::Data(id, joined(first)), expected, place)),
            Term::App(first) => Some((Term::App(joined(first)), expected, place)),
            _ => {
                let ty = self.infer(head);
                self.call(Err(head), ty, args, place)
            }
        }
    }

    /// The head is a declaration, or else a term.
    fn call(
        &mut self,
        head: Result<Id, Term<'a>>,
        head_ty: Option<Value<'a>>,
        args: &'a [Term<'a>],
        place: Level,
    ) -> Rest<'a> {
        let mut declared = head.ok().and_then(|id| match &self.m.decl(id)?.kind {
            Kind::Def(def) => Some(def.ty),
            Kind::Data(data) => Some(data.ty),
            Kind::Con(con) => Some(con.ty),
            _ => None,
        });
        let (mut ty, mut hides_entries) = (head_ty, false);
        let (mut shown, mut types) = (SmallVec::<[Argument; 4]>::new(), SmallVec::<[Expected; 4]>::new());
        for (index, &arg) in args.iter().enumerate() {
            let pi = if let Some(View::Pi(pi)) = self.shape(ty) { Some(pi) } else { None };
            let (binder, value) = (pi.map_or_else(Binder::default, |pi| pi.binder), self.delay(arg));
            declared = if let Some(Term::Pi(pi)) = declared { Some(pi.codomain) } else { None };
            let is_shown = !binder.implicit || self.shows_implicit(declared, &args[index..]);
            let domain = pi.map(|pi| pi.domain);
            hides_entries |= !is_shown
                && matches!(self.shape(domain), Some(View::Schema(_)))
                && matches!(self.shape(Some(value)), Some(View::Extend(..)));
            shown.push(Argument { binder, is_shown });
            types.push(Expected { ty: domain, hides_entries });
            ty = pi.map(|pi| self.m.codomain(pi, value));
        }
        let last = self.application(head.ok(), &shown, place, &mut |w, part, place| match (part, head) {
            (Part::Argument(index), _) => w.checked(args[index], types[index], place),
            (Part::Head, Err(head)) => w.inferable(head, head_ty, place),
            (Part::Head, Ok(_)) => {}
        });
        last.map(|(index, place)| (args[index], types[index], place))
    }

    /// Digits that are a declared name mean that declaration, so the constructors are written instead.
    pub fn numeral(&mut self, numeral: Numeral, place: Level) {
        let digits = numeral.value.to_string();
        if !self.printer.naming.is_declared(&digits) {
            return self.out.push(&digits);
        }
        let Some(value) = numeral.value.checked_sub(1) else {
            return self.whole_application(Some(numeral.zero), &[], place, &mut |_, _, _| {});
        };
        let args = [Argument { binder: Binder::default(), is_shown: true }];
        self.whole_application(Some(numeral.successor), &args, place, &mut |w, _, place| {
            w.numeral(Numeral { value, ..numeral }, place);
        });
    }

    fn function(&mut self, mut term: Term<'a>, mut ty: Option<Value<'a>>, place: Level) {
        self.scoped(|w| {
            let mut header = w.header();
            while let Term::Lam(lambda) = term {
                ty = w.parameters(&mut header, lambda.binders, ty);
                term = lambda.body;
            }
            w.function_body(header, place, |w, place| w.term(term, ty, place));
        });
    }

    pub fn header(&mut self) -> Header<'a> {
        Header { gap: self.out.gap(), vars: Vec::new() }
    }

    /// A variable for the next argument of a function, whether that is implicit, and the type that is left.
    pub fn parameter(&self, binder: Binder, ty: Option<Value<'a>>) -> (Value<'a>, Binder, Option<Value<'a>>) {
        let pi = if let Some(View::Pi(pi)) = self.shape(ty) { Some(pi) } else { None };
        let declared = pi.map_or(binder, |pi| pi.binder);
        let var = self.variable(binder.name.or(declared.name), pi.map(|pi| pi.domain));
        (var, declared, pi.map(|pi| self.m.codomain(pi, var)))
    }

    pub fn parameters(
        &mut self,
        header: &mut Header<'a>,
        binders: &[Binder],
        ty: Option<Value<'a>>,
    ) -> Option<Value<'a>> {
        binders.iter().fold(ty, |ty, &binder| {
            let (var, declared, rest) = self.parameter(binder, ty);
            self.bind(var);
            header.vars.push((var, declared.implicit));
            rest
        })
    }

    pub fn function_body(&mut self, header: Header<'a>, place: Level, body: impl FnOnce(&mut Self, Level)) {
        let may_vanish = !self.style.implicits && header.vars.iter().all(|&(_, implicit)| implicit);
        body(self, if may_vanish { place } else { Level::Loose });
        let (mut words, mut is_needed) = (Vec::new(), false);
        for &(var, implicit) in header.vars.iter().rev() {
            let is_used = self.used.contains(&var);
            let name = if is_used || var.var_name().is_some() { self.text(var) } else { "_" };
            // Implicit parameters are taken in order, so one that is needed brings those before it.
            is_needed = implicit && (is_needed || is_used || self.style.implicits);
            if is_needed {
                words.push(format!("{{{name}}}"));
            } else if !implicit {
                words.push(name.to_owned());
            }
        }
        if !words.is_empty() {
            words.reverse();
            let (open, close) = if Level::Loose.fits(place) { ("", "") } else { ("(", ")") };
            self.out.fill(header.gap, format!("{open}fn {} => ", words.join(" ")));
            self.out.push(close);
        }
    }

    fn function_type(&mut self, pi: &'a Pi<'a>, place: Level) {
        self.scoped(|w| {
            w.out.open(Level::Loose, place);
            let (mut rest, mut domains) = (Term::Pi(pi), Vec::new());
            while let Term::Pi(pi) = rest {
                let is_loose = matches!(
                    pi.domain,
                    Term::Pi(_) | Term::BoxType(_) | Term::VarType(_) | Term::SubstType(..) | Term::Schema([_, ..])
                );
                let before = w.out.gap();
                w.term(pi.domain, None, if is_loose || pi.binder.implicit { Level::Loose } else { Level::LfArrow });
                let var = w.m.var(pi.binder.name, w.delay(pi.domain));
                domains.push((var, pi.binder.implicit, is_loose, [before, w.out.gap()]));
                w.out.push(" -> ");
                w.introduce(var, &w.spelling(pi.binder.name).unwrap_or_else(|| ARROW_STEM.to_owned()));
                w.push(var);
                rest = pi.codomain;
            }
            w.term(rest, None, Level::LfArrow);
            for (var, implicit, is_loose, gaps) in domains {
                let name = (implicit || w.used.contains(&var)).then(|| w.text(var).to_owned());
                w.bracket_domain(gaps, name.as_deref(), implicit, is_loose);
            }
        });
    }

    pub fn bracket_domain(&mut self, [before, after]: [Gap; 2], name: Option<&str>, implicit: bool, is_loose: bool) {
        let (open, close) = match name {
            Some(name) if implicit => (format!("{{{name} : "), "}"),
            Some(name) => (format!("({name} : "), ")"),
            None if is_loose => ("(".to_owned(), ")"),
            None => return,
        };
        self.out.fill(before, open);
        self.out.fill(after, close.to_owned());
    }

    /// `let x : T = e in `, after which `x` is in scope.
    pub fn definition(&mut self, binding: &'a Binding<'a>, place: Level) {
        let ty = self.delay(binding.ty);
        self.out.open(Level::Loose, place);
        self.out.push("let ");
        let name = self.out.gap();
        if !(self.style.boxes
            && self.has_case_or_hole(binding.ty)
            && self.resolved(binding.value, |w, value| w.shows_its_type(value)))
        {
            self.out.push(" : ");
            self.term(binding.ty, None, Level::Loose);
        }
        self.out.push(" = ");
        self.term(binding.value, Some(ty), Level::Loose);
        self.out.push(" in ");
        let called = binding.name.unwrap_or_else(|| self.printer.names.intern("x"));
        let var = self.m.let_var(Some(called), ty, self.delay(binding.value));
        self.bind(var);
        self.out.fill(name, self.text(var).to_owned());
    }
}
