//! Lists and strings. They are written as literals only at types for which the program wrote one.

use super::boxes::{Base, lf_uses};
use super::output::Level;
use super::terms::Expected;
use super::writer::Writer;
use crate::core::{Id, LfTerm, LfType, Numeral, Term, Unbox};
use crate::nbe::{ELIDED, Machine, Value, View};
use crate::syntax::first_word;
use crate::syntax::string::{is_unseen, quote};

/// A kind of literal, by the `data` or family of the list, and for a string that of its elements too.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Literal {
    List(Id),
    Text(Id, Id),
}

/// The constant and the constructor of an element and the rest, if a `data` or a family has just those and no index.
pub fn list_constructors(m: &Machine<'_>, former: Id) -> Option<(Id, Id)> {
    let either = |[a, b]: [Id; 2], fits: &dyn Fn(Id, Id) -> Option<bool>| {
        [(a, b), (b, a)].into_iter().find(|&(nil, cons)| fits(nil, cons) == Some(true))
    };
    if let Some(family) = m.family(former) {
        let fits = |nil, cons| {
            let fields: Vec<_> = m.constant(cons)?.ty.arguments().collect();
            let [element, rest] = fields[..] else { return None };
            let is_plain = !element.binder.implicit && !rest.binder.implicit && !rest.closed;
            let is_rest = matches!(rest.domain, LfType::Atom(own, []) if own == former);
            Some(is_plain && is_rest && matches!(m.constant(nil)?.ty, LfType::Atom(..)))
        };
        return either(family.constants?.try_into().ok()?, &fits);
    }
    let (data, mut kind, mut params) = (m.data(former)?, m.global_type(former)?, Vec::new());
    let constructors = data.constructors?.try_into().ok()?;
    while let View::Pi(pi) = m.whnf(kind) {
        (params.len() < data.params as usize).then_some(())?;
        params.push(m.var(pi.binder.name, pi.domain));
        kind = m.codomain(pi, params[params.len() - 1]);
    }
    let field = |ty| match m.whnf(ty) {
        View::Pi(pi) if !pi.binder.implicit => Some((pi.domain, m.codomain(pi, m.var(pi.binder.name, pi.domain)))),
        _ => None,
    };
    let is_itself = |ty| match m.whnf(ty) {
        View::Data(own, args) => own == former && args.iter().zip(&params).all(|(&arg, &param)| m.force(arg) == param),
        _ => false,
    };
    let fits = |nil, cons| {
        let (rest, result) = field(field(m.constructor_type(cons, &params)?)?.1)?;
        let is_built = |ty| matches!(m.whnf(ty), View::Data(..));
        Some(is_itself(rest) && is_built(result) && is_built(m.constructor_type(nil, &params)?))
    };
    either(constructors, &fits)
}

/// One constructor of a list.
pub enum Link<T> {
    End,
    More(T, T),
    /// The rest was cut off from a message.
    Elided,
    Open,
}

/// A type that has list literals.
#[derive(Clone, Copy)]
pub struct ListType {
    former: Id,
    pub nil: Id,
    pub cons: Id,
}

/// The elements of a list that is known to its end, or as far as a message shows it.
pub struct Chain<T> {
    pub elements: Vec<T>,
    is_elided: bool,
}

impl<'a> Writer<'_, 'a> {
    pub fn former_of(&self, constructor: Id) -> Option<Id> {
        self.m.con(constructor).map(|con| con.data).or_else(|| Some(self.m.constant(constructor)?.family))
    }

    /// The type of a constructor, if its values are written as literals.
    pub fn list_type(&self, constructor: Id) -> Option<ListType> {
        let former = self.former_of(constructor).filter(|&former| self.printer.naming.has_literals(former))?;
        list_constructors(self.m, former).map(|(nil, cons)| ListType { former, nil, cons })
    }

    /// Follows a list. Where it does not end, its tails are not followed again, as `key` identifies them.
    pub fn chain<T: Copy>(
        &mut self,
        mut list: T,
        key: impl Fn(T) -> Option<usize>,
        mut link: impl FnMut(&mut Self, T) -> Link<T>,
    ) -> Option<Chain<T>> {
        let (mut elements, mut keys) = (Vec::new(), Vec::new());
        while !key(list).is_some_and(|key| self.open_lists.contains(&key)) {
            self.m.tick();
            keys.extend(key(list));
            match link(self, list) {
                Link::More(element, rest) => {
                    elements.push(element);
                    list = rest;
                }
                Link::End => return Some(Chain { elements, is_elided: false }),
                Link::Elided => return Some(Chain { elements, is_elided: true }),
                Link::Open => break,
            }
        }
        self.open_lists.extend(keys);
        None
    }

    /// Writes a string if each element is a number and that reads well, and otherwise the elements in brackets.
    pub fn literal<T: Copy>(
        &mut self,
        ty: ListType,
        element_former: Option<Id>,
        Chain { elements, is_elided }: Chain<T>,
        mut number: impl FnMut(&mut Self, T) -> Option<Numeral>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let naming = self.printer.naming;
        let first = elements.first().and_then(|&first| number(self, first));
        let numbers = element_former.or_else(|| self.former_of(first?.zero));
        let is_text = numbers.is_some_and(|numbers| naming.has_literal(Literal::Text(ty.former, numbers)))
            && (!elements.is_empty() || !naming.has_literal(Literal::List(ty.former)));
        let character = |&element: &T| char::from_u32(number(self, element)?.value.try_into().ok()?);
        let text: Option<String> = if is_text && !is_elided { elements.iter().map(character).collect() } else { None };
        let is_legible = |text: &String| !text.contains(is_unseen) || !naming.has_literal(Literal::List(ty.former));
        if let Some(quoted) = text.filter(is_legible).map(|text| quote(&text))
            && !naming.is_declared(first_word(&quoted))
            && !self.hides(first_word(&quoted))
        {
            return self.out.push(&quoted);
        }
        self.out.push("[");
        // Rust 1.95 miscompiles two closure calls in a row on one large argument: the second sees what the first did to it.
        let numerals: Vec<_> = elements.iter().map(|&element| number(self, element)).collect();
        for (position, (&element, numeral)) in elements.iter().zip(numerals).enumerate() {
            self.out.push(if position == 0 { "" } else { ", " });
            match numeral.filter(|numeral| self.is_spelled_in_digits(*numeral)) {
                Some(numeral) => self.numeral(numeral, Level::LfArrow),
                None => write(self, element),
            }
        }
        self.out.push(if is_elided { ", …]" } else { "]" });
    }

    fn is_spelled_in_digits(&self, numeral: Numeral) -> bool {
        !self.printer.naming.is_declared(&numeral.value.to_string())
    }

    /// The number that a chain of successors is. `step` gives a numeral, or a constructor and its field.
    pub fn number<T>(
        &mut self,
        mut at: T,
        mut step: impl FnMut(&mut Self, T) -> Option<Result<Numeral, (Id, Option<T>)>>,
    ) -> Option<Numeral> {
        for count in 0.. {
            let (id, field) = match step(self, at)? {
                Ok(numeral) => return Some(Numeral { value: numeral.value + count, ..numeral }),
                Err(constructed) => constructed,
            };
            let (m, former) = (self.m, self.former_of(id)?);
            let (zero, successor) = m.data(former).map_or_else(|| m.family(former)?.numerals, |data| data.numerals)?;
            match field {
                Some(field) => at = field,
                None => return Some(Numeral { zero, successor, value: count }),
            }
        }
        None
    }

    /// The `data` or family that a value of this type is built with.
    pub fn former_of_type(&self, ty: Option<Value<'a>>) -> Option<Id> {
        match self.shape(ty)? {
            View::Data(data, _) => Some(data),
            View::BoxType(_, ty) => self.m.target(ty).map(|(family, _)| family),
            _ => None,
        }
    }

    pub fn element_type(&self, list: ListType, ty: Option<Value<'a>>) -> Option<Value<'a>> {
        if let Some(View::Pi(pi)) = self.shape(self.constructor_type(list.cons, ty)) { Some(pi.domain) } else { None }
    }

    /// Says whether it has written the term as a literal.
    pub fn term_literal(&mut self, constructor: Id, term: Term<'a>, expected: Expected<'a>) -> bool {
        let Some(list) = self.list_type(constructor) else { return false };
        let plain = |w: &mut Self, (term, env)| w.in_env(env, |w| w.resolved(term, |w, term| (term, w.env)));
        let key =
            |(term, _)| if let Term::Con(_, fields @ [_, _]) = term { Some(fields.as_ptr() as usize) } else { None };
        let chain = self.chain((term, self.env), key, |w, at| match plain(w, at) {
            (Term::Con(_, &[element, rest]), env) => Link::More((element, env), (rest, env)),
            (Term::Con(..), _) => Link::End,
            (Term::Hole(ELIDED, _), _) => Link::Elided,
            _ => Link::Open,
        });
        let Some(chain) = chain else { return false };
        let ty = self.element_type(list, expected.ty);
        let number = |w: &mut Self, at| {
            w.number(at, |w, at| match plain(w, at) {
                (Term::Numeral(numeral), _) => Some(Ok(numeral)),
                (Term::Box(inside), _) => w.lf_number(inside).map(Ok),
                (Term::Con(id, fields), env) => Some(Err((id, fields.first().map(|&field| (field, env))))),
                _ => None,
            })
        };
        self.literal(list, self.former_of_type(ty), chain, number, |w, (element, env)| {
            w.in_env(env, |w| w.checked(element, Expected { ty, ..expected }, Level::LfArrow));
        });
        true
    }

    fn lf_number(&mut self, term: &'a LfTerm<'a>) -> Option<Numeral> {
        self.number(term, |_, term| match *term {
            LfTerm::Numeral(numeral) => Some(Ok(numeral)),
            LfTerm::Const(id, args) => Some(Err((id, args.first()))),
            _ => None,
        })
    }

    /// Says whether it has written the LF term as a literal.
    pub fn lf_literal(&mut self, constant: Id, term: &'a LfTerm<'a>) -> bool {
        let Some(list) = self.list_type(constant) else { return false };
        let key = |term: &LfTerm| Some(std::ptr::from_ref(term) as usize);
        let chain = self.chain(term, key, |_, term| match *term {
            LfTerm::Const(_, [element, rest]) => Link::More(element, rest),
            LfTerm::Const(id, _) if id == list.nil => Link::End,
            LfTerm::Unbox(Unbox { term: Term::Hole(ELIDED, _), .. }) => Link::Elided,
            _ => Link::Open,
        });
        let Some(chain) = chain else { return false };
        let cons = self.lf_global_type(list.cons);
        let field = self.lf_parameter(cons);
        let former = field.domain.and_then(|ty| self.m.target(ty)).map(|(family, _)| family);
        self.literal(list, former, chain, Self::lf_number, |w, element| match field.closed {
            true if !lf_uses(*element, 0, &|_| true) => {
                w.in_frame(Base::Empty, |w| w.lf(element, field.domain, Level::List))
            }
            _ => w.lf(element, field.domain, Level::List),
        });
        true
    }
}
