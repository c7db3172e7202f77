//! A normal form as a Rust value. `None` means that a part which Rust would see is stuck, or has no counterpart.

use super::Vocabulary;
use super::arguments::renumbered;
use super::value::{Head, Value};
use crate::bindings::model::{Bound, Model, Scope, Shape, Sort, Type};
use crate::bindings::terms::{Form, Node, deep};
use crate::core::{Interner, LfTerm, Name, Term};

/// A numeral of a family that has variables takes a node for each successor.
const LONGEST_CHAIN: u64 = 100_000_000;

pub struct Reader<'r> {
    pub names: &'r Interner,
    pub model: &'r Model,
    pub vocabulary: &'r Vocabulary,
    pub contexts: &'r [Vec<Node>],
    pub tokens: &'r [&'r Value],
}

fn text(points: impl Iterator<Item = Option<u64>>) -> Option<String> {
    points.map(|point| char::from_u32(point?.try_into().ok()?)).collect()
}

impl Reader<'_> {
    pub fn value(&self, mut term: Term<'_>, ty: &Type) -> Option<Value> {
        let model = self.model;
        let (data, args) = match (ty, term) {
            (Type::Param(_), Term::Numeral(token)) => return Some(self.tokens.get(token.value as usize)?.copy()),
            (Type::Data { .. }, Term::Numeral(numeral)) => return Some(Value::leaf(Head::Number(numeral.value))),
            (Type::Data { data, args, .. }, _) => (&model.datas[*data], args),
            (Type::Box { scope, entries, sort }, Term::Box(inside)) => {
                return Some(as_value(&self.inside(*scope).contents(inside, *entries, &sort.params, sort.family)?));
            }
            (Type::Variable(scope, _), Term::Box(mut inside)) => {
                let mut binders = 0;
                while let LfTerm::Lam(_, body) = inside {
                    (inside, binders) = (body, binders + 1);
                }
                let LfTerm::Var(index, _) = inside else { return None };
                let variable = self.inside(*scope).context.iter().rev().nth(index.0.checked_sub(binders)? as usize)?;
                return Some(Value::leaf(Head::Term(variable.clone())));
            }
            _ => return None,
        };
        let split = |term| {
            let Term::Con(id, fields) = term else { return None };
            let place = data.constructors.binary_search_by_key(&id, |con| con.decl.id).ok()?;
            let fields = fields.iter().zip(&data.constructors[place].fields);
            Some((place, fields.filter_map(|(&field, ty)| Some((field, ty.as_ref()?)))))
        };
        let Some(element) = model.element_type(ty) else {
            let (place, fields) = split(term)?;
            let parts = fields.map(|(field, ty)| deep(|| self.value(field, &ty.at(args)))).collect::<Option<_>>()?;
            return Some(Value { head: Head::Constructor(renumbered(data.shape, place)), parts });
        };
        let mut elements = Vec::new();
        loop {
            let (_, mut fields) = split(term)?;
            let Some(((first, _), (rest, _))) = fields.next().zip(fields.next()) else { break };
            elements.push(first);
            term = rest;
        }
        if model.is_string(ty) {
            let number = |term| if let Term::Numeral(numeral) = term { Some(numeral.value) } else { None };
            return Some(Value::leaf(Head::Text(text(elements.into_iter().map(number))?)));
        }
        let parts = elements.into_iter().map(|part| deep(|| self.value(part, &element))).collect::<Option<_>>()?;
        Some(Value { head: Head::List, parts })
    }

    fn inside(&self, scope: Scope) -> Inside<'_> {
        let context = if let Scope::Param(slot) = scope { &self.contexts[slot][..] } else { &[] };
        Inside { reader: self, context, bound: Vec::new() }
    }
}

fn as_value(node: &Node) -> Value {
    match node.form() {
        Form::Number => Value::leaf(Head::Number(node.as_number())),
        Form::Text => Value::leaf(Head::Text(node.as_text().to_owned())),
        Form::List => Value { head: Head::List, parts: node.parts().iter().map(as_value).collect() },
        _ => Value::leaf(Head::Term(node.clone())),
    }
}

enum Applied {
    Constant(u32),
    Variable(Node),
}

/// A place in a box.
struct Inside<'r> {
    reader: &'r Reader<'r>,
    context: &'r [Node],
    /// `None` for the variable of an implicit parameter, which Rust does not have.
    bound: Vec<Option<(Node, &'r Sort)>>,
}

impl<'r> Inside<'r> {
    fn new_variable(&self, bound: &Bound, name: Option<Name>) -> Node {
        let head = self.reader.model.head_of_variable(bound.variable);
        match name {
            Some(name) => self.reader.names.with_text(name, |text| Node::variable(head, text.split('.').next())),
            None => Node::variable(head, None),
        }
    }

    fn under(
        &mut self,
        param: Option<&'r Bound>,
        name: Option<Name>,
        read: impl FnOnce(&mut Self) -> Option<Node>,
    ) -> Option<Node> {
        self.bound.push(param.map(|bound| (self.new_variable(bound, name), &bound.sort)));
        let body = deep(|| read(self))?;
        Some(match self.bound.pop()? {
            Some((variable, _)) => Node::binder(variable, body),
            None => body,
        })
    }

    fn contents(
        &mut self,
        term: &LfTerm<'_>,
        entries: usize,
        params: &'r [Option<Bound>],
        family: usize,
    ) -> Option<Node> {
        match entries {
            0 => self.term(term, params, family),
            _ => {
                self.under(params[0].as_ref(), None, |inside| inside.contents(term, entries - 1, &params[1..], family))
            }
        }
    }

    /// η-expands a head that has these arguments and lacks those for the parameters.
    fn expanded(&self, head: Applied, mut args: Vec<Node>, params: &[Option<Bound>]) -> Node {
        let variables = Vec::from_iter(params.iter().flatten().map(|bound| (self.new_variable(bound, None), bound)));
        let expand = |(variable, bound): &(Node, &Bound)| {
            self.expanded(Applied::Variable(variable.clone()), Vec::new(), &bound.sort.params)
        };
        args.extend(variables.iter().map(expand));
        let body = match head {
            Applied::Constant(head) => Node::branch(Form::Constant, head, args),
            Applied::Variable(variable) => Node::applied(variable, args),
        };
        variables.into_iter().rfold(body, |body, (variable, _)| Node::binder(variable, body))
    }

    fn arguments(&mut self, args: &[LfTerm<'_>], sorts: impl Iterator<Item = Option<&'r Sort>>) -> Option<Vec<Node>> {
        let explicit = args.iter().zip(sorts).filter_map(|(arg, sort)| Some((arg, sort?)));
        explicit.map(|(arg, sort)| deep(|| self.term(arg, &sort.params, sort.family))).collect()
    }

    fn term(&mut self, term: &LfTerm<'_>, params: &'r [Option<Bound>], family: usize) -> Option<Node> {
        let Reader { model, vocabulary, .. } = *self.reader;
        let head = |id| vocabulary.constants.get(&id).copied();
        match (*term, model.families[family].shape) {
            (LfTerm::Lam(name, body), _) => {
                let (param, rest) = params.split_first()?;
                self.under(param.as_ref(), name, |inside| inside.term(body, rest, family))
            }
            (LfTerm::Numeral(numeral), Shape::Numerals { .. }) => Some(Node::number(numeral.value)),
            (LfTerm::Numeral(numeral), _) if numeral.value <= LONGEST_CHAIN => {
                let (zero, next) = (Node::branch(Form::Constant, head(numeral.zero)?, []), head(numeral.successor)?);
                Some((0..numeral.value).fold(zero, |inner, _| Node::branch(Form::Constant, next, [inner])))
            }
            (LfTerm::Const(..), Shape::List { .. }) if params.is_empty() => self.list(term, family),
            (LfTerm::Const(id, args), Shape::Generated) => {
                let head = head(id)?;
                let sorts = model.constants[head as usize].args.iter().map(|arg| arg.as_ref().map(|arg| &arg.sort));
                let args = self.arguments(args, sorts)?;
                Some(self.expanded(Applied::Constant(head), args, params))
            }
            (LfTerm::Var(index, args), _) => {
                let (variable, sort) = match (index.0 as usize).checked_sub(self.bound.len()) {
                    None => self.bound.iter().rev().nth(index.0 as usize)?.clone()?,
                    Some(outer) => {
                        let variable = self.context.iter().rev().nth(outer)?;
                        (variable.clone(), model.variable_of_head(variable.head()))
                    }
                };
                let args =
                    self.arguments(args, sort.params.iter().map(|bound| bound.as_ref().map(|bound| &bound.sort)))?;
                Some(self.expanded(Applied::Variable(variable), args, params))
            }
            _ => None,
        }
    }

    fn list(&mut self, mut term: &LfTerm<'_>, family: usize) -> Option<Node> {
        let model = self.reader.model;
        let (sort, mut elements) = (model.element_sort(family)?, Vec::new());
        while let LfTerm::Const(_, [first, rest]) = term {
            elements.push(deep(|| self.term(first, &sort.params, sort.family))?);
            term = rest;
        }
        let LfTerm::Const(_, []) = term else { return None };
        match model.is_string_family(family) {
            true => Some(Node::text(&text(elements.iter().map(|point| Some(point.as_number())))?)),
            false => Some(Node::branch(Form::List, 0, elements)),
        }
    }
}
