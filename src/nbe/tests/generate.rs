//! Random well-typed terms, in the notation of the kernel's tests. Every LF context extends the variable `g`.

use std::fmt::{self, Display};

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Simple {
    Tm,
    Arrow(&'static Simple, &'static Simple),
}
use Simple::{Arrow, Tm};
const UNARY: Simple = Arrow(&Tm, &Tm);
const BINDER: Simple = Arrow(&UNARY, &Tm);

#[derive(Clone, PartialEq)]
pub enum Ty {
    Nat,
    List,
    Fun(Box<Ty>, Box<Ty>),
    Boxed(Vec<Simple>, Simple),
}

impl Display for Simple {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Arrow(from, to) = self { write!(out, "(-> {from} {to})") } else { write!(out, "tm") }
    }
}

impl Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Nat => write!(out, "nat"),
            Ty::List => write!(out, "(list nat)"),
            Ty::Fun(from, to) => write!(out, "(-> {from} {to})"),
            Ty::Boxed(entries, ty) => write!(out, "(|- {} {ty})", context(entries)),
        }
    }
}

fn context(entries: &[Simple]) -> String {
    format!("(, g{})", entries.iter().map(|entry| format!(" {entry}")).collect::<String>())
}

fn function(from: &Ty, to: &Ty) -> Ty {
    Ty::Fun(Box::new(from.clone()), Box::new(to.clone()))
}

pub struct Generator {
    pub rng: Rng,
    /// Variable `i` is called `vi`.
    scope: Vec<Ty>,
    /// Whether an unbox may hold any computation, rather than a box or a variable.
    pub computes: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let boxes = [Ty::Boxed(vec![], Tm), Ty::Boxed(vec![Tm, UNARY], Tm), Ty::Boxed(vec![Tm], UNARY)];
        let scope = [Ty::Nat, Ty::List, function(&Ty::Nat, &Ty::Nat)].into_iter().chain(boxes).collect();
        Generator { rng: Rng::with_seed(seed), scope, computes: true }
    }

    /// A term and its type, closed over the free variables.
    pub fn close(&self, term: &str, ty: &Ty) -> String {
        let names: String = (0..self.scope.len()).map(|place| format!(" v{place}")).collect();
        let typed: String = self.scope.iter().enumerate().map(|(place, ty)| format!(" v{place} {ty}")).collect();
        format!("(: (fn g{names} {term}) (pi g tms{typed} {ty}))")
    }

    /// A definition of the free variables by a random case tree, and a call of it.
    pub fn definition(&mut self, name: &str, ty: &Ty) -> (String, String) {
        let names: String = (0..self.scope.len()).map(|place| format!(" v{place}")).collect();
        let typed: String = self.scope.iter().enumerate().map(|(place, ty)| format!(" v{place} {ty}")).collect();
        let tree = self.tree(ty, (0..self.scope.len()).collect(), 3);
        let args: String = self.scope.clone().iter().map(|ty| format!(" {}", self.term(ty, 2))).collect();
        (format!("(def {name} (pi g tms{typed} {ty}) (intro g{names} {tree}))"), format!("({name} g{args})"))
    }

    /// It splits only the `open` variables, of which nothing is known yet.
    fn tree(&mut self, ty: &Ty, mut open: Vec<usize>, depth: u32) -> String {
        open.retain(|&place| matches!(self.scope[place], Ty::Nat | Ty::List));
        let Some(place) = self.rng.choice(open.clone()).filter(|_| depth > 0) else { return self.term(ty, 3) };
        open.retain(|&other| other != place);
        let (empty, node, fields) = match self.scope[place] {
            Ty::Nat => ("z ()", "s", vec![Ty::Nat]),
            _ => ("nil ()", "cons", vec![Ty::Nat, Ty::List]),
        };
        let (otherwise, first) = (self.tree(ty, open.clone(), depth - 1), self.scope.len());
        self.scope.extend(fields);
        let names: String = (first..self.scope.len()).map(|place| format!(" v{place}")).collect();
        open.extend(first..self.scope.len());
        let branch = format!("({node} ({names}) {})", self.tree(ty, open, depth - 1));
        self.scope.truncate(first);
        match self.rng.bool() {
            true => format!("(split v{place} constructor ({empty} {otherwise}) {branch})"),
            false => format!("(split v{place} constructor {branch} (else {otherwise}))"),
        }
    }

    pub fn simple(&mut self) -> Simple {
        [Tm, Tm, Tm, Tm, UNARY, BINDER][self.rng.usize(..6)]
    }

    pub fn entries(&mut self) -> Vec<Simple> {
        (0..self.rng.usize(..3)).map(|_| self.simple()).collect()
    }

    pub fn ty(&mut self) -> Ty {
        match self.rng.u8(..7) {
            0 | 1 => Ty::Nat,
            2 => Ty::List,
            3 => function(&self.ty(), &self.ty()),
            _ => Ty::Boxed(self.entries(), self.simple()),
        }
    }

    fn binding(&mut self, bound: &Ty, ty: &Ty, depth: u32) -> (String, String) {
        self.scope.push(bound.clone());
        let body = self.term(ty, depth);
        self.scope.pop();
        (format!("v{}", self.scope.len()), body)
    }

    fn variable(&mut self, fits: impl Fn(&Ty) -> bool) -> Option<(String, Ty)> {
        let places: Vec<_> = (0..self.scope.len()).filter(|&place| fits(&self.scope[place])).collect();
        self.rng.choice(places).map(|place| (format!("v{place}"), self.scope[place].clone()))
    }

    pub fn term(&mut self, ty: &Ty, depth: u32) -> String {
        let less = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 3 } else { 12 }) {
            0 if let Some((name, _)) = self.variable(|known| known == ty) => name,
            3 => {
                let bound = self.ty();
                let (name, body) = self.binding(&bound, ty, less);
                format!("(let {name} {bound} {} {body})", self.term(&bound, less))
            }
            4 => {
                let from = self.ty();
                let whole = function(&from, ty);
                format!("((: {} {whole}) {})", self.term(&whole, less), self.term(&from, less))
            }
            5 if let Some((name, Ty::Fun(from, _))) =
                self.variable(|known| matches!(known, Ty::Fun(_, to) if **to == *ty)) =>
            {
                format!("({name} {})", self.term(&from, less))
            }
            6..=9 if let Some(call) = self.call(ty, less) => call,
            _ => match ty {
                Ty::Nat if depth == 0 => ["z", "0", "1", "2"][self.rng.usize(..4)].to_owned(),
                Ty::Nat => format!("(s {})", self.term(ty, less)),
                Ty::List if depth == 0 => "nil".to_owned(),
                Ty::List => format!("(cons {} {})", self.term(&Ty::Nat, less), self.term(ty, less)),
                Ty::Fun(from, to) => {
                    let (name, body) = self.binding(from, to, depth);
                    format!("(fn {name} {body})")
                }
                Ty::Boxed(entries, ty) => format!("(box {})", self.lf(entries, *ty, depth)),
            },
        }
    }

    fn call(&mut self, ty: &Ty, depth: u32) -> Option<String> {
        Some(match (ty, self.rng.u8(..4)) {
            (Ty::Nat, 0) => format!("(add {} {})", self.term(ty, depth), self.term(ty, depth)),
            (Ty::Nat, 1) => {
                let entries = vec![Tm; self.rng.usize(..3)];
                format!("(count {} {})", context(&entries), self.term(&Ty::Boxed(entries.clone(), Tm), depth))
            }
            (Ty::Nat, 2) => {
                let step = self.term(&function(ty, ty), depth);
                format!("(iterate {} {step} {})", self.term(ty, 0), self.term(ty, depth))
            }
            (Ty::Nat, _) => format!("(second {})", self.term(&Ty::List, depth)),
            (Ty::List, _) => format!("(append {} {})", self.term(ty, depth), self.term(ty, depth)),
            (Ty::Boxed(entries, Tm), choice) if entries.iter().all(|&entry| entry == Tm) => {
                format!(
                    "({} {} {})",
                    if choice < 2 { "mirror" } else { "contract" },
                    context(entries),
                    self.term(ty, depth)
                )
            }
            _ => return None,
        })
    }

    pub fn lf(&mut self, entries: &[Simple], ty: Simple, depth: u32) -> String {
        for _ in 0..3 {
            let (head, mut rest) = self.head(entries, depth);
            let mut args = Vec::new();
            while let (Arrow(from, to), true) = (rest, rest != ty && depth > 0) {
                args.push(*from);
                rest = *to;
            }
            if rest == ty {
                let args: String =
                    args.into_iter().map(|arg| format!(" {}", self.lf(entries, arg, depth - 1))).collect();
                return format!("({head}{args})");
            }
        }
        match ty {
            Arrow(from, to) => format!(r"(\ {})", self.lf(&[entries, &[*from]].concat(), *to, depth)),
            Tm => "unit".to_owned(),
        }
    }

    fn head(&mut self, entries: &[Simple], depth: u32) -> (String, Simple) {
        match self.rng.u8(..if depth == 0 { 3 } else { 12 }) {
            0..=2 if !entries.is_empty() => {
                let index = self.rng.usize(..entries.len());
                (format!("#{index}"), entries[entries.len() - 1 - index])
            }
            0 => ("unbox v3 ^0".to_owned(), Tm),
            1 | 2 => ("unit".to_owned(), Tm),
            3 | 4 => ("app".to_owned(), Arrow(&Tm, &UNARY)),
            5 => ("lam".to_owned(), BINDER),
            6 | 7 if let Some((name, Ty::Boxed(domain, ty))) = self.variable(|ty| matches!(ty, Ty::Boxed(..))) => {
                (format!("unbox {name} {}", self.subst(entries, &domain, depth - 1)), ty)
            }
            8 => {
                let entry = self.lf(entries, Tm, depth - 1);
                (format!(r"unbox (: (box (\ (app #0 #1))) (|- (, . tm) {UNARY})) (^ {entry})"), UNARY)
            }
            _ => {
                let (domain, ty) = (self.entries(), self.simple());
                let boxed = Ty::Boxed(domain.clone(), ty);
                let inside = match self.computes {
                    true => self.term(&boxed, depth - 1),
                    false => format!("(box {})", self.lf(&domain, ty, depth - 1)),
                };
                (format!("unbox (: {inside} {boxed}) {}", self.subst(entries, &domain, depth - 1)), ty)
            }
        }
    }

    fn subst(&mut self, range: &[Simple], domain: &[Simple], depth: u32) -> String {
        let (base, kept) = if depth > 0 && self.rng.u8(..4) == 0 {
            let (kept, middle, dropped) = (self.rng.usize(..=domain.len()), self.entries(), self.entries());
            let whole = [&domain[..kept], &dropped].concat();
            let (first, then) = (self.subst(&middle, &whole, depth - 1), self.subst(range, &middle, depth - 1));
            let ty = format!("(substs {} {})", context(&middle), context(&whole));
            (format!("({} (: (subst {first}) {ty}) {then})", dropped.len()), kept)
        } else {
            let kept = self.rng.usize(..=range.iter().zip(domain).take_while(|(a, b)| a == b).count());
            (format!("^{}", range.len() - kept), kept)
        };
        let entries: String = domain[kept..].iter().map(|&ty| format!(" {}", self.lf(range, ty, depth))).collect();
        format!("({base}{entries})")
    }
}
