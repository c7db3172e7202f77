//! Patterns on boxes, variables, contexts and substitutions.

use std::cell::RefCell;

use super::Style;
use super::boxes::Base;
use super::literals::Link;
use super::output::{Level, Part};
use super::patterns::{Matched, Position};
use super::writer::Writer;
use crate::core::{Components, Id, LfIx, Unboxed};
use crate::nbe::subordination::{canonical, usable};
use crate::nbe::{Lf, LfTy, LfTyView, LfView, Stuck, SubView, Value, View};

/// An LF term to be written as a pattern, and the variable that stood there, if that is known.
#[derive(Clone, Copy)]
struct LfPosition<'a> {
    term: Lf<'a>,
    ty: Option<LfTy<'a>>,
    origin: Option<Value<'a>>,
    /// It has a variable type, so that it need not be said to be a variable.
    is_variable: bool,
}

impl<'a> Writer<'_, 'a> {
    pub fn box_pattern(
        &mut self,
        matched: &mut Matched<'a>,
        at: Position<'a>,
        context: Value<'a>,
        ty: LfTy<'a>,
        place: Level,
    ) {
        let is_variable = matches!(self.shape(at.ty), Some(View::VarType(..)));
        let term = self.m.contents(at.value, if is_variable { Unboxed::Variable } else { Unboxed::Term });
        let inside = LfPosition { term, ty: Some(ty), origin: at.origin, is_variable };
        self.in_frame(Base::Unknown, |w| {
            w.assume_context(context);
            let is_boxed = w.style.boxes && !matched.is_missing_clause;
            if !is_boxed {
                w.capture(|w| w.name_entries(context, false));
                let plain = w.capture(|w| w.lf_pattern(matched, inside, place));
                if w.frame.entries.iter().all(|entry| !entry.is_used) {
                    return w.out.push(&plain);
                }
            }
            // A base that the patterns do not bind anyway is left out, so that it need not be bound for this.
            let is_bound = |base| !matched.own.contains(&base) || w.used.contains(&base) || w.written.contains(&base);
            let is_named = !matched.is_missing_clause && w.m.read_context(context).base.is_some_and(is_bound);
            w.out.open(Level::Turnstile, Level::Atom);
            w.name_entries(context, is_named);

            w.lf_pattern(matched, inside, Level::List);
        });
    }

    fn lf_position(&self, at: LfPosition<'a>) -> Position<'a> {
        Position { value: self.m.boxed(at.term), ty: None, origin: at.origin }
    }

    fn lf_pattern(&mut self, matched: &mut Matched<'a>, at: LfPosition<'a>, place: Level) {
        let m = self.m;
        if self.leaves_forced(matched, self.lf_position(at)) {
            return;
        }
        self.lf_scoped(|w| match m.lf_force(at.term) {
            LfView::Lam(..) => {
                let (mut at, mut separator) = (at, "\\");
                w.out.open(Level::List, place);
                while let LfView::Lam(name, body) = m.lf_force(at.term) {
                    let param = w.lf_parameter(at.ty);
                    let name = w.bind_lf(name.or(param.binder.name), "x", param.domain);
                    w.out.push(std::mem::replace(&mut separator, " "));
                    w.out.push(&if param.binder.implicit { format!("{{{name}}}") } else { name.to_string() });
                    at = LfPosition { term: body, ty: param.codomain, ..at };
                }
                w.out.push(". ");
                w.lf_pattern(matched, at, Level::List);
            }
            LfView::Const(id, _) if w.lf_literal_pattern(matched, id, at) => {}
            LfView::Const(id, _) if w.lacks_name(matched, id) => w.unnamed_constructor(matched, id),
            LfView::Const(id, args) => {
                let ty = w.lf_global_type(id);
                w.spine_pattern(matched, (Some(id), ty), (args, at.origin), place, &mut |_, _, _| {});
            }
            LfView::Var(index, args) => {
                let ty = w.frame.entry(index).and_then(|entry| entry.ty);
                w.spine_pattern(matched, (None, ty), (args, at.origin), place, &mut |w, _, _| w.lf_variable(index));
            }
            LfView::Stuck(stuck) if stuck.kind == Unboxed::Variable => {
                let ty = if let Some(View::VarType(_, ty)) = w.shape(stuck.head.var_type()) { Some(ty) } else { None };
                w.spine_pattern(matched, (None, ty), (stuck.args, None), place, &mut |w, matched, _| {
                    w.variable_pattern(matched, stuck, at.is_variable);
                });
            }
            LfView::Stuck(stuck) if stuck.kind == Unboxed::Term && stuck.args.is_empty() => {
                w.strengthened(matched, stuck)
            }
            _ => w.forced(matched),
        });
    }

    fn lf_constructed(&self, matched: &Matched<'a>, at: LfPosition<'a>) -> Option<(Id, Vec<LfPosition<'a>>)> {
        let LfView::Const(id, terms) = self.m.lf_force(at.term) else { return None };
        let origins = matched.fields(at.origin);
        let field =
            |(index, &term)| LfPosition { term, ty: None, origin: origins.get(index).copied(), is_variable: false };
        self.is_written_out(matched, self.lf_position(at)).then(|| (id, terms.iter().enumerate().map(field).collect()))
    }

    /// Says whether it has written the pattern as a list or a string.
    fn lf_literal_pattern(&mut self, matched: &mut Matched<'a>, constant: Id, at: LfPosition<'a>) -> bool {
        let Some(list) = self.list_type(constant) else { return false };
        let chain = self.chain(
            at,
            |_| None,
            |w, at| match w.lf_constructed(matched, at).as_ref().map(|(_, fields)| &fields[..]) {
                Some(&[element, rest]) => Link::More(element, rest),
                Some([]) => Link::End,
                _ => Link::Open,
            },
        );
        let Some(chain) = chain else { return false };
        let (cons, matched) = (self.lf_global_type(list.cons), RefCell::new(matched));
        let field = self.lf_parameter(cons);
        let former = field.domain.and_then(|ty| self.m.target(ty)).map(|(family, _)| family);
        let number = |w: &mut Self, at| {
            w.number(at, |w, at| {
                w.lf_constructed(&matched.borrow(), at).map(|(id, fields)| Err((id, fields.first().copied())))
            })
        };
        self.literal(list, former, chain, number, |w, element| {
            let write = |w: &mut Self| {
                w.lf_pattern(&mut matched.borrow_mut(), LfPosition { ty: field.domain, ..element }, Level::List)
            };
            if field.closed { w.in_frame(Base::Empty, write) } else { write(w) }
        });
        true
    }

    fn spine_pattern(
        &mut self,
        matched: &mut Matched<'a>,
        (global, mut ty): (Option<Id>, Option<LfTy<'a>>),
        (terms, origin): (&'a [Lf<'a>], Option<Value<'a>>),
        place: Level,
        head: &mut dyn FnMut(&mut Self, &mut Matched<'a>, Level),
    ) {
        let (origins, mut args, mut fields) = (matched.fields(origin), Vec::new(), Vec::new());
        for (index, &term) in terms.iter().enumerate() {
            let param = self.lf_parameter(ty);
            let field = LfPosition { term, ty: param.domain, origin: origins.get(index).copied(), is_variable: false };
            args.push(self.pattern_argument(matched, param.binder, self.lf_position(field)));
            fields.push((field, param.closed));
            ty = param.codomain;
        }
        self.whole_application(global, &args, place, &mut |w, part, place| match part {
            Part::Head => head(w, matched, place),
            Part::Argument(index) => match fields[index] {
                (field, true) => w.in_frame(Base::Empty, |w| w.lf_pattern(matched, field, place)),
                (field, false) => w.lf_pattern(matched, field, place),
            },
        });
    }

    /// `x`, `x[^]` or `x[^n]`. Under any other substitution the position is forced.
    fn strengthened(&mut self, matched: &mut Matched<'a>, stuck: Stuck<'a>) {
        let Some(suffix) = self.strengthening(stuck) else { return self.forced(matched) };
        self.pattern_variable(matched, stuck.head);
        self.out.push(&suffix);
    }

    fn strengthening(&self, stuck: Stuck<'a>) -> Option<String> {
        let m = self.m;
        let (View::BoxType(context, ty) | View::VarType(context, ty)) = self.shape(stuck.head.var_type())? else {
            return None;
        };
        let own = m.read_context(context);
        if own.base.is_none() && own.entries.is_empty() {
            let is_closed = self.frame.base == Base::Empty && self.frame.entries.is_empty();
            return Some(if is_closed { "" } else { "[^]" }.to_owned());
        }
        let dropped = self.frame.entries.len().checked_sub(own.entries.len())?;
        let (needed, subst) = (usable(m, context, ty), canonical(m, stuck).subst);
        let stays = |index: usize| {
            let image = || m.as_index(m.lookup(subst, LfIx(index as u32)));
            !needed.keeps(index) || image() == Some(LfIx((index + dropped) as u32))
        };
        let rest = || m.as_shift(m.drop_components(subst, own.entries.len() as u32));
        let is_shift = (0..own.entries.len()).all(stays) && (!needed.keep_rest || rest().is_some());
        is_shift.then(|| if dropped == 0 { String::new() } else { format!("[^{dropped}]") })
    }

    /// `(<: x)` or `(<: x in [x, u])`
    fn variable_pattern(&mut self, matched: &mut Matched<'a>, stuck: Stuck<'a>, is_variable: bool) {
        let m = self.m;
        let block = m.block_of(stuck.head).and_then(|fact| match self.shape(Some(fact.schema))? {
            View::Schema(schema) => Some((fact, schema.alternatives)),
            _ => None,
        });
        let Some((fact, alternatives)) = block else {
            self.out.push(if is_variable { "" } else { "(<: " });
            self.strengthened(matched, stuck);
            return self.out.push(if is_variable { "" } else { ")" });
        };
        let (params, entries) = fact.members.split_at(alternatives[fact.alternative as usize].params.len());
        let head = |&member: &Lf<'a>| if let LfView::Stuck(own) = m.lf_force(member) { Some(own.head) } else { None };
        let is_stray = |param: Value<'a>| matched.strays.contains(&param) && !matched.bound.contains(&param);
        let wanted: Vec<_> = params.iter().filter_map(head).filter(|&param| is_stray(param)).collect();
        let wanted: Vec<_> =
            wanted.into_iter().filter(|&param| self.text(param).starts_with(char::is_uppercase)).collect();
        let has_rivals = alternatives.iter().filter(|other| other.entries.len() == entries.len()).count() > 1;
        let is_annotated = !matched.is_missing_clause && (has_rivals || !wanted.is_empty());
        matched.bound.extend(wanted);
        if matched.is_missing_clause {
            return self.missing_block(stuck, fact.entry as usize, entries.len());
        }
        self.written.extend(entries.iter().filter_map(head));
        self.out.push("(<: ");
        self.strengthened(matched, stuck);
        for (position, member) in entries.iter().enumerate() {
            self.out.push(if position == 0 { " in [" } else { ", " });
            let Some(var) = head(member) else {
                self.out.push("_");
                continue;
            };
            self.strengthened(matched, Stuck { head: var, ..stuck });
            if is_annotated && let Some(View::VarType(_, ty)) = self.shape(var.var_type()) {
                self.out.push(" : ");
                self.annotation(m.substitute_type(ty, stuck.subst));
            }
        }
        self.out.push("])");
    }

    /// The variable needs a name, to say which entry of its block it is.
    fn missing_block(&mut self, stuck: Stuck<'a>, chosen: usize, length: usize) {
        let suffix = self.strengthening(stuck).unwrap_or_default();
        if length == 1 {
            return self.out.push(&format!("(<: _{suffix})"));
        }
        let name = format!("{}{suffix}", self.fresh("v"));
        let entries: Vec<_> = (0..length).map(|entry| if entry == chosen { &name } else { "_" }).collect();
        self.out.push(&format!("(<: {name} in [{}])", entries.join(", ")));
    }

    /// It may bind names, which can only be done where no substitution is written.
    fn annotation(&mut self, ty: LfTy<'a>) {
        let (ty, style) = (self.m.alloc(self.quoter().lf_type(ty, self.named)), self.style);
        self.style = Style { boxes: false, ..style };
        self.in_env(self.named, |w| w.lf_type(ty, Level::LfArrow));
        self.style = style;
    }

    pub fn context_pattern(&mut self, matched: &mut Matched<'a>, at: Position<'a>) {
        let read = self.m.read_context(at.value);
        self.in_frame(if read.base.is_some() { Base::Variable } else { Base::Empty }, |w| {
            w.out.open(Level::List, Level::Atom);
            match read.base {
                Some(base) => w.pattern(matched, Position { value: base, ty: None, origin: None }, Level::Atom),
                None => w.out.push("\\0"),
            }
            for entry in read.entries.iter().rev() {
                w.out.push(", ");
                let gap = w.out.gap();
                w.type_pattern(matched, entry.ty, Level::LfArrow);
                let name = w.bind_lf(entry.name, "x", Some(entry.ty));
                w.out.fill(gap, format!("{name} : "));
            }
        });
    }

    fn type_pattern(&mut self, matched: &mut Matched<'a>, ty: LfTy<'a>, place: Level) {
        self.lf_scoped(|w| match w.m.lf_type_view(ty) {
            LfTyView::Atom(family, args) => {
                let (kind, outer) = (w.lf_global_type(family), std::mem::replace(&mut matched.is_in_type, true));
                w.spine_pattern(matched, (Some(family), kind), (args, None), place, &mut |_, _, _| {});
                matched.is_in_type = outer;
            }
            LfTyView::Pi { binder, domain, codomain, .. } => {
                w.out.open(Level::LfArrow, place);
                let before = w.out.gap();
                w.type_pattern(matched, domain, Level::LfArrow);
                let gaps = [before, w.out.gap()];
                let name = w.bind_lf(binder.name, "x", Some(domain));
                w.bracket_domain(gaps, Some(&name), binder.implicit, true);
                w.out.push(" ->> ");
                w.type_pattern(matched, codomain, Level::LfArrow);
            }
            LfTyView::Star => w.out.push("*"),
        });
    }

    pub fn subst_pattern(
        &mut self,
        matched: &mut Matched<'a>,
        at: Position<'a>,
        (range, domain, of): (Value<'a>, Value<'a>, Components),
        place: Level,
    ) {
        let m = self.m;
        let whole = m.unbox_subst(0, at.value, m.identity());
        match (m.subst_view(whole), self.shape(Some(domain))) {
            (SubView::Stuck { dropped: 0, head, then }, _) if m.as_shift(then) == Some(0) => {
                self.pattern_variable(matched, head);
            }
            (SubView::Empty, _) => self.out.push("^"),
            (SubView::Cons(rest, last), Some(View::Extend(prefix, _, ty))) => {
                let origins = matched.fields(at.origin);
                let part =
                    |index: usize, value, ty| Position { value, ty: Some(ty), origin: origins.get(index).copied() };
                self.out.open(Level::List, if place == Level::List { place } else { Level::Atom });
                self.pattern(matched, part(0, m.boxed_subst(rest), m.subst_type(range, prefix, of)), Level::List);
                self.out.push("; ");
                let ty = m.substitute_type(ty, rest);
                let ty = if of == Components::Terms { m.box_type(range, ty) } else { m.variable_type(range, ty) };
                let last = part(1, m.boxed(last), ty);
                self.pattern(matched, last, Level::LfArrow);
            }
            _ => self.forced(matched),
        }
    }
}
