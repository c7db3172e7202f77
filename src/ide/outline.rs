//! The shape of one declaration as a flat list of places, for finding what lies around a cursor or an error.

use bumpalo::Bump;

use super::edit::{covers, touches};
use crate::core::Interner;
use crate::syntax::ast::{
    Arg, Clause, Decl, DeclKind, DefBody, Entry, Expr, ExprKind, Ident, Param, Pattern, PatternKind, Span,
};
use crate::syntax::parse_declaration;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Form {
    /// A member of a group, or a constructor, with the place of its name.
    Member(Span),
    Clause,
    Parameter,
    Wildcard,
    Pattern,
    /// `x[^]`, in which `x` can only be a name.
    Strengthened,
    /// The name of a field or an observation, where the type says what it means.
    Selector,
    Hole,
    Name,
    Application,
    Case,
    Let,
    /// Any other expression that binds names.
    Binder,
    Expression,
}

/// What a node is to its parent.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Slot {
    /// It reaches as far to the right as it can, and needs no parentheses.
    Body,
    Head,
    /// The `x` of `{x = e}`.
    Label,
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Node {
    pub span: Span,
    pub form: Form,
    pub slot: Slot,
    parent: Option<usize>,
}

/// A parent comes before its children.
#[derive(Default)]
pub struct Outline(Vec<Node>);

#[derive(Clone, Copy)]
enum Part<'s> {
    Expr(&'s Expr<'s>),
    Pattern(&'s Pattern<'s>),
    Clause(&'s Clause<'s>),
    Param(&'s Param<'s>),
    Label(Span),
    Selector(Span),
}

type Children<'s> = Vec<(Part<'s>, Slot)>;

impl Form {
    pub fn is_expression(self) -> bool {
        !matches!(
            self,
            Form::Member(_)
                | Form::Clause
                | Form::Parameter
                | Form::Wildcard
                | Form::Pattern
                | Form::Strengthened
                | Form::Selector
        )
    }

    /// Whether the names that are bound directly inside it go out of scope at its end.
    pub fn is_scope(self) -> bool {
        matches!(self, Form::Member(_) | Form::Clause | Form::Let | Form::Binder)
    }
}

impl Outline {
    /// Of the first declaration at or after `start`. It is empty if that does not parse.
    pub fn at(text: &str, start: u32) -> Outline {
        let arena = Bump::new();
        let decl = parse_declaration(text, start, &arena, &Interner::default()).and_then(|parsed| parsed.result.ok());
        decl.map(|decl| Outline::of(&decl)).unwrap_or_default()
    }

    pub fn of(decl: &Decl<'_>) -> Outline {
        let mut outline = Outline::default();
        match decl.kind {
            DeclKind::Def { members, .. } => {
                for member in members {
                    let mut parts = signature(member.params, member.ty);
                    match member.body {
                        DefBody::Expr(body) => parts.push((Part::Expr(body), Slot::Body)),
                        DefBody::Clauses(clauses) => parts.extend(clauses.iter().map(Part::Clause).map(other)),
                    }
                    outline.add_member(member.span, member.name.span, None, parts);
                }
            }
            DeclKind::Spec(members) | DeclKind::Data { members, .. } => {
                for member in members {
                    let last = member.constructors.last().map(|last| last.ty).or(member.ty);
                    let (name, parent) = (member.name.span, Some(outline.0.len()));
                    let span = last.map_or(name, |last| name.to(last.span));
                    outline.add_member(span, name, None, signature(member.params, member.ty));
                    for part in member.constructors {
                        let name = part.name.span;
                        outline.add_member(name.to(part.ty.span), name, parent, signature(&[], Some(part.ty)));
                    }
                }
            }
            DeclKind::Eval(expr) | DeclKind::Check(expr) | DeclKind::Solve(expr) => {
                outline.add(None, vec![(Part::Expr(expr), Slot::Body)])
            }
            DeclKind::Conv(left, right) => outline.add(None, expressions([left, right])),
            DeclKind::Variables { params, .. } => outline.add(None, signature(params, None)),
            DeclKind::Fixity(..) | DeclKind::Notation { .. } | DeclKind::Import(_) => {}
        }
        outline
    }

    fn add_member(&mut self, span: Span, name: Span, parent: Option<usize>, parts: Children<'_>) {
        self.0.push(Node { span, form: Form::Member(name), slot: Slot::Other, parent });
        self.add(Some(self.0.len() - 1), parts);
    }

    fn add(&mut self, parent: Option<usize>, parts: Children<'_>) {
        let mut todo: Vec<_> = parts.into_iter().rev().map(|part| (part, parent)).collect();
        while let Some(((part, slot), parent)) = todo.pop() {
            let (span, form, children) = open(part);
            todo.extend(children.into_iter().rev().map(|child| (child, Some(self.0.len()))));
            self.0.push(Node { span, form, slot, parent });
        }
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node> {
        self.0.iter().copied()
    }

    /// A node and its ancestors, innermost first.
    pub fn path(&self, node: Node) -> impl Iterator<Item = Node> {
        std::iter::successors(Some(node), |node| self.parent(*node))
    }

    pub fn parent(&self, node: Node) -> Option<Node> {
        node.parent.map(|parent| self.0[parent])
    }

    pub fn children(&self, node: Node) -> impl Iterator<Item = Node> {
        let place = self.0.iter().position(|&other| other == node);
        self.nodes().filter(move |child| child.parent == place)
    }

    pub fn body(&self, node: Node) -> Option<Node> {
        self.children(node).find(|child| child.slot == Slot::Body)
    }

    /// The innermost node that covers a span, and its ancestors.
    pub fn around(&self, span: Span) -> impl Iterator<Item = Node> {
        self.nodes().rfind(|node| covers(node.span, span)).into_iter().flat_map(|node| self.path(node))
    }

    pub fn under(&self, cursor: u32, form: Form) -> Option<Node> {
        self.nodes().rfind(|node| node.form == form && touches(node.span, cursor))
    }

    /// The same outline in another text.
    pub fn mapped(mut self, map: impl Fn(Span) -> Span) -> Outline {
        for node in &mut self.0 {
            node.span = map(node.span);
            if let Form::Member(name) = &mut node.form {
                *name = map(*name);
            }
        }
        self
    }
}

fn other(part: Part<'_>) -> (Part<'_>, Slot) {
    (part, Slot::Other)
}

fn expressions<'s>(exprs: impl IntoIterator<Item = &'s Expr<'s>>) -> Children<'s> {
    exprs.into_iter().map(Part::Expr).map(other).collect()
}

fn signature<'s>(params: &'s [Param<'s>], result: Option<&'s Expr<'s>>) -> Children<'s> {
    let types = params.iter().filter(|param| !param.shares_type).filter_map(|param| param.ty);
    let named = params.iter().filter(|param| param.name.is_some());
    named.map(Part::Param).map(other).chain(expressions(types.chain(result))).collect()
}

fn entries<'s>(entries: &'s [Entry<'s>]) -> Children<'s> {
    expressions(entries.iter().map(|entry| entry.ty))
}

fn arguments<'s, T>(args: &[Arg<&'s T>], part: fn(&'s T) -> Part<'s>) -> Children<'s> {
    let each = |arg: &Arg<&'s T>| match *arg {
        Arg::Explicit(inner) | Arg::Implicit(inner) => vec![other(part(inner))],
        Arg::Named(name, inner) => vec![(Part::Label(name.span), Slot::Label), other(part(inner))],
    };
    args.iter().flat_map(each).collect()
}

fn labelled<'s, T>(fields: &[(Ident, &'s T)], part: fn(&'s T) -> Part<'s>) -> Children<'s> {
    fields.iter().flat_map(|&(name, field)| [Part::Selector(name.span), part(field)]).map(other).collect()
}

fn spine<'s, T>(items: &[Arg<&'s T>], part: fn(&'s T) -> Part<'s>) -> Children<'s> {
    let mut children = arguments(items, part);
    children[0].1 = Slot::Head;
    children
}

fn open(part: Part<'_>) -> (Span, Form, Children<'_>) {
    match part {
        Part::Label(span) => (span, Form::Parameter, Vec::new()),
        Part::Selector(span) => (span, Form::Selector, Vec::new()),
        Part::Param(param) => (param.span, Form::Parameter, Vec::new()),
        Part::Clause(clause) => {
            (clause.span, Form::Clause, with_body(arguments(clause.patterns, Part::Pattern), clause.body))
        }
        Part::Pattern(pattern) => {
            let form = match pattern.kind {
                PatternKind::Wildcard => Form::Wildcard,
                PatternKind::Strengthened(..) => Form::Strengthened,
                _ => Form::Pattern,
            };
            (pattern.span, form, parts_of_pattern(pattern))
        }
        Part::Expr(expr) => {
            let (form, children) = parts_of_expression(expr);
            (expr.span, form, children)
        }
    }
}

fn with_body<'s>(mut children: Children<'s>, body: &'s Expr<'s>) -> Children<'s> {
    children.push((Part::Expr(body), Slot::Body));
    children
}

fn parts_of_pattern<'s>(pattern: &'s Pattern<'s>) -> Children<'s> {
    let one = |inner| vec![other(Part::Pattern(inner))];
    match pattern.kind {
        PatternKind::Spine(items) => spine(items, Part::Pattern),
        PatternKind::Annotation(inner, _)
        | PatternKind::Strengthened(inner, _)
        | PatternKind::LfFn(_, inner)
        | PatternKind::Box(_, inner)
        | PatternKind::Variable(inner, _)
        | PatternKind::Context(inner, _) => one(inner),
        PatternKind::Record(fields) => labelled(fields, Part::Pattern),
        PatternKind::Observation(name) => vec![other(Part::Selector(name.span))],
        PatternKind::List(elements) => elements.iter().flat_map(|element| one(element)).collect(),
        PatternKind::Subst(rest, last) => [one(rest), one(last)].concat(),
        _ => Vec::new(),
    }
}

fn parts_of_expression<'s>(expr: &'s Expr<'s>) -> (Form, Children<'s>) {
    match expr.kind {
        ExprKind::Hole(_) => (Form::Hole, Vec::new()),
        ExprKind::Name(_) | ExprKind::Prefix(_) => (Form::Name, Vec::new()),
        ExprKind::Spine(items) => (Form::Application, spine(items, Part::Expr)),
        ExprKind::Fn(params, body) | ExprKind::LfFn(params, body) => {
            (Form::Binder, with_body(signature(params, None), body))
        }
        ExprKind::Pi(params, result) | ExprKind::LfPi(params, result) => {
            // An implicit parameter of a definition's type is in scope in its clauses too.
            let is_open = params.iter().all(|param| param.implicit || param.name.is_none());
            (if is_open { Form::Expression } else { Form::Binder }, signature(params, Some(result)))
        }
        ExprKind::Let(binding) => {
            let value = expressions(binding.ty.into_iter().chain([binding.value]));
            (Form::Let, with_body([vec![other(Part::Pattern(binding.pattern))], value].concat(), binding.body))
        }
        ExprKind::Case(case) => {
            let clauses = case.clauses.iter().map(Part::Clause).map(other).collect();
            (Form::Case, [expressions(case.scrutinees.iter().copied()), clauses].concat())
        }
        ExprKind::Turnstile(context, inner)
        | ExprKind::VariableType(context, inner)
        | ExprKind::Box(context, inner) => (Form::Binder, expressions(context.into_iter().chain([inner]))),
        ExprKind::Annotation(left, right) | ExprKind::Unbox(left, right) => {
            (Form::Expression, expressions([left, right]))
        }
        ExprKind::Record(fields) => (Form::Expression, labelled(fields, Part::Expr)),
        ExprKind::Field(record, name) => {
            (Form::Expression, vec![other(Part::Expr(record)), other(Part::Selector(name.span))])
        }
        ExprKind::List(elements) => (Form::Expression, expressions(elements.iter().copied())),
        ExprKind::Context(base, more) => (Form::Expression, [expressions([base]), entries(more)].concat()),
        ExprKind::Subst(base, more) => (Form::Expression, expressions([base].into_iter().chain(more.iter().copied()))),
        ExprKind::Schema(alternatives) => {
            let each = alternatives.iter().flat_map(|one| [signature(one.params, None), entries(one.entries)]);
            (Form::Binder, each.flatten().collect())
        }
        _ => (Form::Expression, Vec::new()),
    }
}
