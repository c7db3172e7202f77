//! A call as a surface expression, and beside it the text that diagnostics show.

use bumpalo::Bump;
use hashbrown::{HashMap, HashSet};

use super::Vocabulary;
use super::value::{Head, Value};
use crate::bindings::model::{Def, Model, Role, Scope, Shape, Sort, Type};
use crate::bindings::terms::{Form, Module, Node, deep, stem};
use crate::core::{Id, Interner, Name};
use crate::syntax::ast::{Arg, Entry, Expr, ExprKind, Ident, Param, Span};

pub struct Call<'w> {
    pub expr: &'w Expr<'w>,
    pub text: String,
    /// The values whose type is a parameter.
    pub tokens: Vec<&'w Value>,
}

/// The place of a constructor, from its number in a [`Value`] or the other way round.
pub fn renumbered(shape: Shape, number: usize) -> usize {
    if let Shape::Bool { no: 1 } | Shape::Option { none: 1 } = shape { 1 - number } else { number }
}

/// For each parameter that is a context, its variables, outermost first.
pub fn contexts(model: &Model, module: &Module, def: &Def, args: &[Value]) -> Vec<Vec<Node>> {
    let (mut contexts, mut args) = (vec![Vec::new(); def.params.len()], args.iter());
    let is_inferred = def.params.iter().any(|param| matches!(param.role, Role::Context { is_given: false }));
    for (place, param) in def.params.iter().enumerate() {
        match &param.role {
            Role::Context { is_given: true } => {
                let Some(Head::Context(variables)) = args.next().map(|arg| &arg.head) else { continue };
                // No term of this module can mention a variable of another.
                let own = variables.iter().filter(|(_, own)| own.is_some_and(|own| std::ptr::eq(own, module)));
                contexts[place].extend(own.map(|(variable, _)| variable.clone()));
            }
            Role::Value(ty) => {
                args.next().filter(|_| is_inferred).into_iter().for_each(|arg| gather(model, arg, ty, &mut contexts))
            }
            _ => {}
        }
    }
    for context in &mut contexts {
        context.sort_by_key(Node::stamp);
        context.dedup_by_key(|variable| variable.address());
    }
    contexts
}

fn gather(model: &Model, value: &Value, ty: &Type, contexts: &mut [Vec<Node>]) {
    deep(|| match (ty, &value.head) {
        (Type::Box { scope: Scope::Param(slot), .. } | Type::Variable(Scope::Param(slot), _), Head::Term(node)) => {
            contexts[*slot].extend(node.free_variables().into_iter().cloned());
        }
        (_, Head::List) => {
            let element = model.element_type(ty);
            value.parts.iter().for_each(|part| gather(model, part, element.as_ref().unwrap_or(ty), contexts));
        }
        (Type::Data { data, args, .. }, &Head::Constructor(number)) => {
            let data = &model.datas[*data];
            let fields = data.constructors[renumbered(data.shape, number)].explicit();
            value.parts.iter().zip(fields).for_each(|(part, field)| gather(model, part, &field.at(args), contexts));
        }
        _ => {}
    })
}

pub fn write<'w>(
    arena: &'w Bump,
    names: &Interner,
    (model, vocabulary): (&'w Model, &'w Vocabulary),
    def: &Def,
    args: &'w [Value],
    contexts: &[Vec<Node>],
) -> Call<'w> {
    let (text, tokens, variables, stems) = Default::default();
    let mut writer = Writer { arena, names, model, vocabulary, text, tokens, variables, stems };
    let (mut spine, mut args) = (vec![Arg::Explicit(writer.global(def.decl.id))], args.iter());
    for (param, context) in def.params.iter().zip(contexts) {
        writer.text += if param.is_implicit { " {" } else { " " };
        let expr = match &param.role {
            Role::Type => writer.name(vocabulary.token_type),
            Role::Inferred => writer.word("_", ExprKind::Wildcard),
            Role::Context { is_given } => {
                is_given.then(|| args.next());
                writer.context(context)
            }
            Role::Value(ty) => writer.value(args.next().expect("generated code passes every argument"), ty),
        };
        writer.text += if param.is_implicit { "}" } else { "" };
        spine.push(if param.is_implicit { Arg::Implicit(expr) } else { Arg::Explicit(expr) });
    }
    Call { expr: writer.spine(0, &spine), text: writer.text, tokens: writer.tokens }
}

struct Writer<'w, 'n> {
    arena: &'w Bump,
    names: &'n Interner,
    model: &'w Model,
    vocabulary: &'w Vocabulary,
    text: String,
    tokens: Vec<&'w Value>,
    variables: HashMap<usize, Name>,
    stems: HashSet<Name>,
}

type Written<'w> = &'w Expr<'w>;

impl<'w> Writer<'w, '_> {
    fn since(&self, start: usize) -> Span {
        Span { start: start as u32, end: self.text.len() as u32 }
    }

    fn expr(&self, start: usize, kind: ExprKind<'w>) -> Written<'w> {
        self.arena.alloc(Expr { span: self.since(start), kind })
    }

    fn word(&mut self, text: &str, kind: ExprKind<'w>) -> Written<'w> {
        self.text += text;
        self.expr(self.text.len() - text.len(), kind)
    }

    fn name(&mut self, name: Name) -> Written<'w> {
        self.names.with_text(name, |text| self.word(text, ExprKind::Prefix(name)))
    }

    fn global(&mut self, id: Id) -> Written<'w> {
        self.name(self.vocabulary.names[&id])
    }

    fn number(&mut self, value: u64) -> Written<'w> {
        self.name(self.names.intern(&value.to_string()))
    }

    fn spine(&self, start: usize, spine: &[Arg<Written<'w>>]) -> Written<'w> {
        match spine {
            [only] => only.inner(),
            _ => self.expr(start, ExprKind::Spine(self.arena.alloc_slice_copy(spine))),
        }
    }

    fn applied<T>(
        &mut self,
        head: Name,
        args: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written<'w>,
    ) -> Written<'w> {
        let (start, mut args) = (self.text.len(), args.into_iter().peekable());
        if args.peek().is_none() {
            return self.name(head);
        }
        self.text += "(";
        let mut spine = vec![Arg::Explicit(self.name(head))];
        for arg in args {
            self.text += " ";
            spine.push(Arg::Explicit(deep(|| write(self, arg))));
        }
        self.text += ")";
        self.spine(start, &spine)
    }

    fn list<T>(
        &mut self,
        [nil, cons]: [Id; 2],
        elements: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written<'w>,
    ) -> Written<'w> {
        let (start, mut written) = (self.text.len(), Vec::new());
        self.text += "[";
        for element in elements {
            self.text += if written.is_empty() { "" } else { ", " };
            written.push(deep(|| write(self, element)));
        }
        self.text += "]";
        let [nil, cons] = [nil, cons].map(|id| self.expr(start, ExprKind::Prefix(self.vocabulary.names[&id])));
        written.into_iter().rfold(nil, |rest, first| self.spine(start, &[cons, first, rest].map(Arg::Explicit)))
    }

    /// No two variables get one name, and none gets a declaration's. No name in a source has a full stop.
    fn variable(&mut self, variable: &Node) -> Name {
        if let Some(&name) = self.variables.get(&variable.address()) {
            return name;
        }
        let mut name = self.names.intern(stem(variable));
        if self.vocabulary.namespace.own_span(name).is_some() || !self.stems.insert(name) {
            name = self.names.intern(&format!("{}.{}", stem(variable), self.variables.len()));
        }
        self.variables.insert(variable.address(), name);
        name
    }

    fn binding(&mut self, variable: &Node) -> Ident {
        let name = self.variable(variable);
        Ident { name, span: self.name(name).span }
    }

    fn param(span: Span, name: Option<Name>, ty: Option<Written<'w>>) -> Param<'w> {
        Param { name, span, implicit: false, ty, shares_type: false }
    }

    /// With `_` for every index.
    fn sort(&mut self, sort: &Sort) -> Written<'w> {
        let (start, mut params) = (self.text.len(), Vec::new());
        self.text += if sort.params.is_empty() { "" } else { "(" };
        for bound in sort.explicit() {
            let ty = self.sort(&bound.sort);
            params.push(Self::param(ty.span, None, Some(ty)));
            self.text += " ->> ";
        }
        let family = &self.model.families[sort.family];
        let name = self.vocabulary.names[&family.decl.id];
        let target = self.applied(name, 0..family.indices, |writer, _| writer.word("_", ExprKind::Wildcard));
        self.text += if sort.params.is_empty() { "" } else { ")" };
        let arrow = |codomain, param| self.expr(start, ExprKind::LfPi(self.arena.alloc([param]), codomain));
        params.into_iter().rfold(target, arrow)
    }

    fn context(&mut self, variables: &[Node]) -> Written<'w> {
        let start = self.text.len();
        self.text += "(";
        let empty = self.word("\\0", ExprKind::EmptyContext);
        let entries = Vec::from_iter(variables.iter().map(|variable| {
            self.text += ", ";
            let name = Some(self.binding(variable));
            self.text += " : ";
            Entry { name, ty: self.sort(self.model.variable_of_head(variable.head())) }
        }));
        self.text += ")";
        if entries.is_empty() {
            empty
        } else {
            self.expr(start, ExprKind::Context(empty, self.arena.alloc_slice_copy(&entries)))
        }
    }

    fn value(&mut self, value: &'w Value, ty: &Type) -> Written<'w> {
        let model = self.model;
        let (data, args) = match ty {
            Type::Data { data, args, .. } => (&model.datas[*data], args),
            Type::Box { entries, sort, .. } => return self.boxed(&as_node(value), *entries, sort.family),
            Type::Variable(_, bound) => return self.boxed(&as_node(value), 0, bound.sort.family),
            Type::Param(_) | Type::Unsupported(_) => {
                self.tokens.push(value);
                return self.number(self.tokens.len() as u64 - 1);
            }
        };
        let pair = |nil: usize| [nil, 1 - nil].map(|place| data.constructors[place].decl.id);
        match (&value.head, data.shape, model.element_type(ty)) {
            (&Head::Number(number), ..) => self.number(number),
            (Head::Text(text), Shape::List { nil }, _) => {
                self.list(pair(nil), text.chars(), |writer, c| writer.number(c.into()))
            }
            (_, Shape::List { nil }, Some(element)) => {
                self.list(pair(nil), &value.parts, |writer, part| writer.value(part, &element))
            }
            _ => {
                let con = &data.constructors[renumbered(data.shape, value.constructor().unwrap_or_default())];
                let fields = value.parts.iter().zip(con.explicit());
                self.applied(self.vocabulary.names[&con.decl.id], fields, |writer, (part, ty)| {
                    writer.value(part, &ty.at(args))
                })
            }
        }
    }

    /// `(_, x, y :> body)`, with the variables of the first binders.
    fn boxed(&mut self, mut term: &Node, entries: usize, family: usize) -> Written<'w> {
        let start = self.text.len();
        self.text += "(";
        let mut context = self.word("_", ExprKind::Wildcard);
        let entries = Vec::from_iter((0..entries).map(|_| {
            let [variable, body] = term.halves();
            term = body;
            self.text += ", ";
            Entry { name: Some(self.binding(variable)), ty: context }
        }));
        if !entries.is_empty() {
            context = self.expr(start, ExprKind::Context(context, self.arena.alloc_slice_copy(&entries)));
        }
        self.text += " :> ";
        let body = self.term(term, family);
        self.text += ")";
        self.expr(start, ExprKind::Box(Some(context), body))
    }

    /// `family` is the one that the term's sort ends in.
    fn term(&mut self, term: &Node, family: usize) -> Written<'w> {
        let model = self.model;
        let own = &model.families[family];
        let pair = |nil: usize| [nil, 1 - nil].map(|place| model.constants[own.constants[place]].decl.id);
        match (term.form(), own.shape, model.element_sort(family)) {
            (Form::Binder, ..) => {
                let (start, [variable, body]) = (self.text.len(), term.halves());
                self.text += "(\\";
                let Ident { name, span } = self.binding(variable);
                self.text += ". ";
                let body = deep(|| self.term(body, family));
                self.text += ")";
                self.expr(start, ExprKind::LfFn(self.arena.alloc([Self::param(span, Some(name), None)]), body))
            }
            (Form::Variable, ..) => {
                let name = self.variable(term);
                self.name(name)
            }
            (Form::Applied, ..) => {
                let (name, sort) = (self.variable(&term.parts()[0]), model.variable_of_head(term.head()));
                let args = term.parts()[1..].iter().zip(sort.explicit());
                self.applied(name, args, |writer, (arg, bound)| writer.term(arg, bound.sort.family))
            }
            (Form::Number, ..) => self.number(term.as_number()),
            (Form::Text, Shape::List { nil }, _) => {
                self.list(pair(nil), term.as_text().chars(), |writer, c| writer.number(c.into()))
            }
            (_, Shape::List { nil }, Some(element)) => {
                self.list(pair(nil), term.parts(), |writer, part| writer.term(part, element.family))
            }
            _ => {
                let constant = &model.constants[term.head() as usize];
                let args = term.parts().iter().zip(constant.args.iter().flatten());
                let name = self.vocabulary.names[&constant.decl.id];
                self.applied(name, args, |writer, (arg, declared)| writer.term(arg, declared.sort.family))
            }
        }
    }
}

/// The contents of a box, which Rust may have as a number, a string or a `Vec`.
fn as_node(value: &Value) -> Node {
    match &value.head {
        Head::Term(node) => node.clone(),
        &Head::Number(number) => Node::number(number),
        Head::Text(text) => Node::text(text),
        _ => Node::branch(Form::List, 0, value.parts.iter().map(as_node)),
    }
}
