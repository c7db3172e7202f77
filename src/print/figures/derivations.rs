//! Proof trees. As in a rule, a judgement shows only the hypotheses that it adds.

use std::cell::Cell;

use super::{Derivation, Formula, Step, is_syntax};
use crate::core::{Id, LfType, Name, Term};
use crate::nbe::{Lf, LfTy, LfTyView, LfView, Value, View, deep};
use crate::print::boxes::{Base, lf_uses};
use crate::print::output::Level;
use crate::print::writer::Writer;

/// For all the trees of one value together.
const MOST_STEPS: usize = 400;
const GREATEST_HEIGHT: usize = 40;
/// How many constructors are opened in search of trees.
const MOST_OPENED: usize = 1000;

struct Drawer<'d, 'p, 'a> {
    w: &'d mut Writer<'p, 'a>,
    steps: &'d Cell<usize>,
}

pub fn find<'a>(w: &mut Writer<'_, 'a>, normal: Term<'a>, ty: Value<'a>) -> Vec<Derivation> {
    let (mut drawer, mut found, mut due) = (Drawer { w, steps: &Cell::new(0) }, Vec::new(), vec![(normal, ty)]);
    for _ in 0..MOST_OPENED {
        let Some((term, ty)) = due.pop().filter(|_| drawer.steps.get() < MOST_STEPS) else { break };
        match (drawer.computation(term, ty, 0), term) {
            (Some(derivation), _) => found.push(derivation),
            (None, Term::Con(id, fields)) => due.extend(drawer.fields(id, fields, ty).0.into_iter().rev()),
            _ => {}
        }
    }
    found
}

impl<'a> Drawer<'_, '_, 'a> {
    fn may_go_on(&self, height: usize) -> bool {
        self.steps.replace(self.steps.get() + 1) < MOST_STEPS && height < GREATEST_HEIGHT
    }

    fn formula(&mut self, write: impl FnOnce(&mut Writer<'_, 'a>)) -> Formula {
        let text = self.w.capture(write);
        self.w.formula(&text)
    }

    /// The explicit fields with their types, and the type that they build.
    fn fields(&self, id: Id, fields: &'a [Term<'a>], ty: Value<'a>) -> (Vec<(Term<'a>, Value<'a>)>, Value<'a>) {
        let (mut rest, mut explicit) = (self.w.constructor_type(id, Some(ty)), Vec::new());
        for &field in fields {
            let Some(View::Pi(pi)) = self.w.shape(rest) else { return (explicit, ty) };
            explicit.extend((!pi.binder.implicit).then_some((field, pi.domain)));
            rest = Some(self.w.m.codomain(pi, self.w.delay(field)));
        }
        (explicit, rest.unwrap_or(ty))
    }

    /// `None` if it is no derivation.
    fn computation(&mut self, term: Term<'a>, ty: Value<'a>, height: usize) -> Option<Derivation> {
        let m = self.w.m;
        match (term, self.w.shape(Some(ty))?) {
            (Term::Box(inside), View::BoxType(context, own)) if !self.w.is_object_type(ty) => {
                let (term, steps) = (m.eval_lf(inside, self.w.env), self.steps);
                Some(self.w.in_frame(Base::Empty, |w| {
                    let mut drawer = Drawer { w, steps };
                    let entries = m.read_context(context).entries;
                    let assumed = entries.iter().rev().map(|entry| drawer.assume(entry.name, entry.ty)).collect();
                    drawer.lf(context, assumed, term, own, height)
                }))
            }
            (Term::Con(id, fields), View::Data(data, _)) if self.w.is_relation(data) => {
                let (fields, built) = self.fields(id, fields, ty);
                let conclusion = self.formula(|w| w.value(built, None, Level::Loose));
                if !self.may_go_on(height) {
                    return Some(Derivation { conclusion, step: Step::Elided });
                }
                let fields: Vec<_> = fields.into_iter().filter(|&(_, ty)| !self.w.is_object_type(ty)).collect();
                let premises = fields.into_iter().map(|(field, ty)| m.deep(|| self.field(field, ty, height + 1)));
                let premises = premises.collect();
                let name = self.w.label(if m.record_type(data).is_some() { data } else { id });
                Some(Derivation { conclusion, step: Step::By(name, premises) })
            }
            _ => None,
        }
    }

    fn field(&mut self, term: Term<'a>, ty: Value<'a>, height: usize) -> Derivation {
        self.computation(term, ty, height).unwrap_or_else(|| {
            let is_value = !matches!(term, Term::Lam(_) | Term::Def(..) | Term::Hole(..));
            let conclusion = self.formula(|w| {
                if is_value {
                    w.value(w.delay(term), Some(ty), Level::LfArrow);
                    w.out.push(" : ");
                }
                w.value(ty, None, if is_value { Level::LfArrow } else { Level::Loose });
            });
            Derivation { conclusion, step: if is_value { Step::Given } else { Step::Elided } }
        })
    }

    fn judgement(&mut self, ty: LfTy<'a>, place: Level) -> String {
        let ty = self.w.m.alloc(self.w.quoter().lf_type(ty, self.w.named));
        self.w.capture(|w| w.hypothetical(ty, false, place))
    }

    /// Binds a variable, and gives `x : A`.
    fn assume(&mut self, name: Option<Name>, ty: LfTy<'a>) -> String {
        let text = self.judgement(ty, Level::LfArrow);
        format!("{} : {text}", self.w.bind_lf(name, "x", Some(ty)))
    }

    /// The caller takes back the variables that this binds.
    fn lf(
        &mut self,
        mut context: Value<'a>,
        mut assumed: Vec<String>,
        mut term: Lf<'a>,
        mut ty: LfTy<'a>,
        height: usize,
    ) -> Derivation {
        let m = self.w.m;
        while let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(ty) {
            let name = if let LfView::Lam(name, _) = m.lf_force(term) { name } else { None }.or(binder.name);
            assumed.push(self.assume(name, domain));
            (context, term, ty) = (m.extend(context, name, domain), m.body(term), codomain);
        }
        let head = match m.lf_force(term) {
            _ if !self.may_go_on(height) => None,
            LfView::Const(id, args) => Some((self.w.label(id), self.w.lf_global_type(id), args)),
            LfView::Var(ix, args) => Some((self.formula(|w| w.lf_variable(ix)), m.entry_type(context, ix), args)),
            _ => None,
        };
        let mut step = Step::Elided;
        if let Some((name, Some(own), args)) = head {
            let premises;
            // The head's own result is in normal form, as its arguments are. The type that was asked for need not be.
            (premises, ty) = self.premises(context, own, args, height + 1);
            step = Step::By(name, premises);
        }
        let (judgement, turnstile) = (self.judgement(ty, Level::Loose), if assumed.is_empty() { "" } else { " |- " });
        Derivation { conclusion: self.w.formula(&format!("{}{turnstile}{judgement}", assumed.join(", "))), step }
    }

    fn premises(
        &mut self,
        context: Value<'a>,
        mut ty: LfTy<'a>,
        args: &'a [Lf<'a>],
        height: usize,
    ) -> (Vec<Derivation>, LfTy<'a>) {
        let (m, mut premises) = (self.w.m, Vec::new());
        for &arg in args {
            let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(ty) else { break };
            ty = m.instantiate(codomain, arg);
            let is_judgement = m.target(domain).is_some_and(|(family, _)| !is_syntax(m, family));
            let mut quoter = self.w.quoter();
            // What is cut off could mention it.
            quoter.budget = usize::MAX;
            let mut is_variable = || mentions(quoter.lf_type(codomain, self.w.named), 0);
            if is_judgement && !(binder.implicit && is_variable()) {
                let steps = self.steps;
                self.w.lf_scoped(|w| premises.push(Drawer { w, steps }.lf(context, Vec::new(), arg, domain, height)));
            } else if !binder.implicit && !is_variable() {
                let (term, text) =
                    (m.alloc(self.w.quoter().lf(arg, self.w.named)), self.judgement(domain, Level::LfArrow));
                let conclusion = self.formula(|w| {
                    w.lf(term, Some(domain), Level::LfArrow);
                    w.out.push(&format!(" : {text}"));
                });
                premises.push(Derivation { conclusion, step: Step::Given });
            }
        }
        (premises, ty)
    }
}

fn mentions(ty: LfType<'_>, index: u32) -> bool {
    match ty {
        LfType::Atom(_, args) => args.iter().any(|&arg| lf_uses(arg, 0, &|other| other == index)),
        LfType::Pi(pi) => deep(|| mentions(pi.domain, index) || mentions(pi.codomain, index + 1)),
        LfType::Star => false,
    }
}
