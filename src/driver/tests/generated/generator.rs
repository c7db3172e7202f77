//! What is in scope while a program is made, and random types.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::choices::Choices;
use super::text::Text;
use super::trial::Trial;
use super::types::{BINDER, Context, Head, OF_ANY, OF_APPLIED, Schema, Sort, TM_TM, TM_TP, TP_TP, Ty};

/// A variable, a term worth meeting again, or the sides of an equation.
#[derive(Clone)]
pub struct Atom {
    pub spellings: Vec<String>,
    pub ty: Ty,
}

impl Atom {
    pub fn new(text: impl Into<String>, ty: Ty) -> Atom {
        Atom { spellings: vec![text.into()], ty }
    }
}

/// A generated definition. With a schema, it first takes a context, over which its box types may be.
#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub schema: Option<Rc<Schema>>,
    pub parameters: Vec<Ty>,
    pub result: Ty,
}

#[derive(Clone, Default)]
pub struct Scope {
    pub atoms: Vec<Atom>,
    pub heads: Vec<Rc<Head>>,
    /// The variables stand for their closed arguments, so opaque types and context variables are known.
    pub is_closed: bool,
    /// Two stuck `case`s are never convertible, so terms that will be compared have none.
    pub allows_case: bool,
    /// Now and then, one spelling gets another subterm than the others.
    pub slips: bool,
}

/// What a program is mostly about. Few types make its terms and equations meet one another.
#[derive(Clone, Copy, PartialEq)]
pub enum Theme {
    Truths,
    Numbers,
    Boxes,
    Everything,
}

pub struct Generator {
    pub theme: Theme,
    /// How many subterms in a hundred are written in a roundabout way.
    pub disguises: usize,
    pub choose: Choices,
    pub trial: Trial,
    pub scope: Scope,
    pub schemas: Vec<Rc<Schema>>,
    pub functions: Vec<Function>,
    names: BTreeSet<String>,
}

impl Generator {
    pub fn new(mut choose: Choices, trial: Trial) -> Generator {
        use Theme::{Boxes, Everything, Numbers, Truths};
        let (theme, disguises) =
            (choose.one_of(&[Truths, Numbers, Boxes, Boxes, Everything, Everything]), choose.one_of(&[0, 4, 12]));
        let schemas = vec![Rc::new(Schema { name: "ctx".into(), blocks: Vec::new() })];
        let (scope, functions, names) = Default::default();
        Generator { theme, disguises, choose, trial, scope, schemas, functions, names }
    }

    /// Makes something that shrinking can take down to depth 0.
    pub fn part<R>(&mut self, depth: usize, make: impl FnOnce(&mut Self, usize) -> R) -> R {
        let (outer, is_cut) = self.choose.enter();
        let made = make(self, if is_cut { 0 } else { depth });
        self.choose.leave(outer);
        made
    }

    /// Makes things that shrinking can leave out.
    pub fn several(&mut self, count: usize, mut make: impl FnMut(&mut Self)) {
        for _ in 0..count {
            self.part(1, |this, depth| (depth > 0 && this.trial.failure.is_none()).then(|| make(this)));
        }
    }

    /// Makes something in a changed scope.
    pub fn within<R>(&mut self, change: impl FnOnce(&mut Scope), make: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.scope.clone();
        change(&mut self.scope);
        let made = make(self);
        self.scope = outer;
        made
    }

    pub fn under<R>(&mut self, atoms: Vec<Atom>, make: impl FnOnce(&mut Self) -> R) -> R {
        self.within(|scope| scope.atoms.extend(atoms), make)
    }

    /// A name that is new in the program. A counter would rename everything whenever a part is cut.
    pub fn fresh(&mut self, letter: &str) -> String {
        (100 + self.choose.below(900)..)
            .map(|n| format!("{letter}{n}"))
            .find(|name| self.names.insert(name.clone()))
            .unwrap()
    }

    pub fn atom(&mut self, fits: impl Fn(&Ty) -> bool) -> Option<(Text, Ty)> {
        let atoms = self.scope.atoms.iter().filter(|atom| fits(&atom.ty));
        let atom = self.choose.by_name(atoms, |atom| atom.spellings.concat())?;
        Some((Text(std::array::from_fn(|_| self.choose.one_of(&atom.spellings))), atom.ty.clone()))
    }

    pub fn schema(&mut self) -> Rc<Schema> {
        let declared = self.choose.by_name(&self.schemas[1..], |schema| schema.name.clone());
        declared.filter(|_| self.choose.percent(85)).unwrap_or(&self.schemas[0]).clone()
    }

    /// Often it has the alternatives of an earlier one, so that contexts can pass between them.
    pub fn declare_schema(&mut self) {
        use Sort::{Mark, Of, Tm, Tp};
        const BLOCKS: &[&[Sort]] = &[
            &[Tm],
            &[Tm],
            &[Tm],
            &[Tp],
            &[TM_TM],
            &[TM_TP],
            &[BINDER],
            &[Tm, Tm],
            &[Tp, Tm],
            &[Tm, Mark],
            &[Tm, TM_TM],
            &[Tm, OF_ANY],
            &[Tm, OF_ANY],
            &[Tm, Of("b")],
            &[Tm, OF_APPLIED],
            &[Tm, OF_ANY, Mark],
            &[Mark, Tm, Tp],
        ];
        let mut blocks = if self.choose.percent(50) { self.schema().blocks.clone() } else { Vec::new() };
        for _ in 0..=self.choose.below(2) {
            let block = self.choose.one_of(BLOCKS);
            let last = |block: &[Sort]| block.last().map(|&sort| if let Of(_) = sort { OF_ANY } else { sort });
            blocks.retain(|other| last(other) != last(block));
            blocks.push(block.to_vec());
        }
        let schema = Schema { name: self.fresh("S"), blocks };
        if self.trial.declare(&format!("def {} : set = {}", schema.name, schema.definition())).is_yes() {
            self.schemas.push(Rc::new(schema));
        }
    }

    /// The entries of a block of the schema.
    pub fn block(&mut self, schema: &Schema) -> Vec<Sort> {
        use Sort::{Mark, Of, Tm, Tp};
        const LOOSE: &[&[Sort]] = &[
            &[Tm],
            &[Tm],
            &[Tm],
            &[Tm],
            &[Tm],
            &[Tp],
            &[Tp],
            &[TM_TM],
            &[TM_TM],
            &[TM_TP],
            &[TP_TP],
            &[BINDER],
            &[Mark],
            &[Tm, OF_ANY],
        ];
        let block = if schema.blocks.is_empty() {
            self.choose.one_of(LOOSE).to_vec()
        } else {
            self.choose.one_of(&schema.blocks)
        };
        let tp = self.choose.one_of(&["b", "(arr b b)"]);
        block.into_iter().map(|sort| if matches!(sort, OF_ANY | OF_APPLIED) { Of(tp) } else { sort }).collect()
    }

    pub fn context_of(&mut self, schema: &Schema) -> Context {
        let heads = self.scope.heads.iter().filter(|head| schema.has(&Context::of(head)));
        let head = self.choose.by_name(heads, |head| head.name.clone()).filter(|_| self.choose.percent(70)).cloned();
        let blocks = self.choose.one_of(&[0, 0, 1, 1, 2]);
        Context { head, entries: (0..blocks).flat_map(|_| self.block(schema)).collect() }
    }

    /// Often that of a box in scope, or close to it.
    pub fn context(&mut self) -> Context {
        let bare = self.schemas[0].clone();
        match self.atom(|ty| matches!(ty, Ty::Box(..) | Ty::Substitution(..))) {
            Some((_, Ty::Box(context, _) | Ty::Substitution(context, _))) if self.choose.percent(55) => {
                match self.choose.below(4) {
                    0 => context.prefix(self.choose.below(context.entries.len() + 1)),
                    1 if context.entries.len() < 3 => context.with(&self.block(&bare)),
                    _ => context,
                }
            }
            _ => self.context_of(&bare),
        }
    }

    pub fn sort(&mut self) -> Sort {
        use Sort::{Pkg, Tm, Tp};
        self.choose.one_of(&[Tm, Tm, Tm, Tm, Tm, Tm, Tm, Tp, Tp, Tp, Pkg, TM_TM, TM_TP])
    }

    /// A type that has terms in this scope.
    pub fn ty(&mut self, depth: usize) -> Ty {
        self.part(depth + 1, |this, room| {
            if room == 0 {
                return Ty::Bool;
            }
            if this.choose.percent(40)
                && let Some((_, ty)) = this.atom(|_| true)
            {
                return ty;
            }
            let kind = match this.theme {
                Theme::Truths if this.choose.percent(95) => this.choose.one_of(&[0, 0, 0, 11, 15]),
                Theme::Numbers if this.choose.percent(95) => this.choose.one_of(&[4, 4, 4, 11, 16]),
                Theme::Boxes if this.choose.percent(80) => this.choose.one_of(&[6, 6, 6, 6, 6, 11, 20]),
                _ => this.choose.below(22),
            };
            if depth == 0 && kind > 10 {
                return this.ty(0);
            }
            match kind {
                0..=3 => Ty::Bool,
                4..=5 => Ty::Nat,
                6..=10 => Ty::Box(this.context(), this.sort()),
                11..=14 => Ty::function(this.ty(depth - 1), this.ty(depth - 1)),
                15 => Ty::Pick(this.index(&Ty::Bool)),
                16 => Ty::Vec(this.index(&Ty::Nat)),
                17 => Ty::Church,
                18 => Ty::Packed,
                19 => Ty::Context(this.schema()),
                _ => {
                    let (range, domain) = (this.context(), this.context());
                    let head = domain.head.clone().filter(|_| this.reaches(&domain, &range, None));
                    Ty::Substitution(range, Context { head, ..domain })
                }
            }
        })
    }

    /// A small term for a type to mention.
    pub fn index(&mut self, ty: &Ty) -> String {
        self.within(|scope| (scope.allows_case, scope.slips) = (false, false), |this| this.term(ty, 1).first())
    }
}
