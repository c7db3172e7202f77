//! The model's types as Rust's.

use super::Emitter;
use super::names::Names;
use crate::bindings::model::{Index, Scope, Shape, Sort, Type};

/// Where a term stands, which decides how much of it is borrowed.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Owned,
    Argument,
    View,
}

/// The lifetimes and type parameters of one declaration, by their place among its arguments.
#[derive(Default)]
pub struct Generics(Vec<(usize, String)>);

impl Generics {
    /// Each has its place, its name, and whether it is a scope.
    pub fn new<'n>(types: &Names<'_>, params: impl Iterator<Item = (usize, Option<&'n str>, bool)>) -> Generics {
        let (mut types, mut lifetimes) = (Names::inside(types), Names::default());
        let mut named = Vec::from_iter(params.map(|(place, name, is_scope)| match is_scope {
            true => (place, format!("'{}", lifetimes.value(name.unwrap_or("g")))),
            false => (place, types.ty(name.unwrap_or("T"))),
        }));
        named.sort_by_key(|(_, name)| !name.starts_with('\''));
        Generics(named)
    }

    fn name(&self, place: usize) -> &str {
        self.0.iter().find(|(own, _)| *own == place).map_or("'static", |(_, name)| name)
    }

    pub fn scope(&self, scope: Scope) -> &str {
        if let Scope::Param(place) = scope { self.name(place) } else { "'static" }
    }

    /// `<'g, A: Bound>`
    pub fn declared(&self, bound: &str) -> String {
        let bounded = |name: &String| if name.starts_with('\'') { name.clone() } else { format!("{name}{bound}") };
        angled(self.0.iter().map(|(_, name)| bounded(name)).collect())
    }
}

pub fn angled(args: Vec<String>) -> String {
    if args.is_empty() { String::new() } else { format!("<{}>", args.join(", ")) }
}

impl Emitter<'_> {
    fn family_sort(&self, family: usize) -> String {
        match self.model.element_sort(family) {
            Some(_) if self.model.is_string_family(family) => "String".to_owned(),
            Some(element) => format!("Vec<{}>", self.sort(element)),
            None if self.model.families[family].shape == Shape::Generated => self.families[family].clone(),
            None => "u64".to_owned(),
        }
    }

    fn arrows(&self, sort: &Sort, skipped: usize) -> String {
        let domains = Vec::from_iter(sort.explicit().skip(skipped));
        let arrow =
            |result, bound: &crate::bindings::model::Bound| format!("rt::Arrow<{}, {result}>", self.sort(&bound.sort));
        domains.into_iter().rfold(self.family_sort(sort.family), arrow)
    }

    /// The type that stands for the sort itself.
    pub fn sort(&self, sort: &Sort) -> String {
        self.arrows(sort, 0)
    }

    /// The type of a term.
    pub fn term(&self, sort: &Sort, scope: &str, place: Use) -> String {
        let borrow = if place == Use::View { "&'v " } else { "" };
        match (sort.explicit().next(), self.model.element_sort(sort.family)) {
            (Some(first), _) => {
                format!("{borrow}rt::Binder<{scope}, {}, {}>", self.sort(&first.sort), self.arrows(sort, 1))
            }
            _ if self.model.is_string_family(sort.family) => match place {
                Use::Owned => "String".to_owned(),
                Use::Argument => "&str".to_owned(),
                Use::View => "&'v str".to_owned(),
            },
            (_, Some(element)) => format!("Vec<{}>", self.term(element, scope, place)),
            _ if self.model.families[sort.family].shape != Shape::Generated => "u64".to_owned(),
            _ if scope == "'static" => format!("{borrow}rt::Closed<{}>", self.sort(sort)),
            _ => format!("{borrow}rt::Scoped<{scope}, {}>", self.sort(sort)),
        }
    }

    /// What leads back to the `holder` is put in a `Box`.
    pub fn ty(&self, ty: &Type, generics: &Generics, holder: Option<usize>) -> String {
        let model = self.model;
        let (data, args) = match ty {
            Type::Param(place) => return generics.name(*place).to_owned(),
            Type::Box { scope, sort, .. } => return self.term(sort, generics.scope(*scope), Use::Owned),
            Type::Variable(scope, bound) => {
                return format!("rt::Var<{}, {}>", generics.scope(*scope), self.sort(&bound.sort));
            }
            Type::Unsupported(_) => unreachable!("what has an obstacle is left out"),
            Type::Data { data, args, .. } => (*data, args),
        };
        let name = match (model.datas[data].shape, model.element_type(ty)) {
            _ if model.is_string(ty) => return "String".to_owned(),
            (_, Some(element)) => return format!("Vec<{}>", self.ty(&element, generics, None)),
            (Shape::Numerals { .. }, _) => "u64",
            (Shape::Bool { .. }, _) => "bool",
            (Shape::Option { .. }, _) => "Option",
            _ if holder.is_some_and(|holder| model.reaches(data, holder)) => {
                return format!("Box<{}>", self.ty(ty, generics, None));
            }
            _ => &self.datas[data],
        };
        let scopes = model.used(data, args).filter_map(|arg| match arg {
            Index::Scope(scope) => Some(generics.scope(*scope).to_owned()),
            _ => None,
        });
        let types = model.used(data, args).filter_map(|arg| match arg {
            Index::Type(inner) => Some(self.ty(inner, generics, holder)),
            _ => None,
        });
        format!("{name}{}", angled(scopes.chain(types).collect()))
    }

    /// The type of a function's parameter.
    pub fn borrowed(&self, ty: &Type, generics: &Generics) -> String {
        let owned = self.ty(ty, generics, None);
        match (owned.as_str(), owned.strip_prefix("Vec<").and_then(|rest| rest.strip_suffix('>'))) {
            ("u64" | "bool", _) => owned,
            ("String", _) => "&str".to_owned(),
            (_, Some(element)) => format!("&[{element}]"),
            _ => format!("&{owned}"),
        }
    }
}
