//! `data` types as enums, records as structs, and definitions as functions.

use super::Emitter;
use super::code::Code;
use super::names::Names;
use super::types::Generics;
use crate::bindings::model::{Index, Role, Scope, Shape, Type};

const DERIVES: &str = "#[derive(Clone, Debug, PartialEq, Eq, Hash)]";
const ENCODE: &str = "fn encode(&self) -> internal::Value";
const DECODE: &str = "fn decode(value: &internal::Value) -> Option<Self>";

fn conversion(code: &mut Code, name: &str, ty: &str, generics: &Generics, inside: impl FnOnce(&mut Code)) {
    code.gap();
    code.block(&format!("impl{} internal::{name} for {ty}", generics.declared(&format!(": internal::{name}"))), inside);
}

impl Emitter<'_> {
    pub fn data(&self, code: &mut Code, data: usize) {
        let (own, name) = (&self.model.datas[data], &self.datas[data]);
        if let Some(reason) = &own.obstacle {
            return self.left_out(code, &own.decl, reason);
        }
        let used = own.slots.iter().enumerate().filter(|(_, slot)| slot.is_used);
        let generics =
            Generics::new(&self.types, used.map(|(place, slot)| (place, slot.name.as_deref(), slot.is_scope)));
        let whole = format!("{name}{}", generics.declared(""));
        if own.shape != Shape::Generated {
            let args = own.slots.iter().enumerate().map(|(place, slot)| match slot.is_scope {
                true => Index::Scope(Scope::Param(place)),
                false => Index::Type(Type::Param(place)),
            });
            let itself = Type::Data { data, args: args.collect(), is_string: own.decl.name == "string" };
            return self.alias(code, &own.decl, &whole, &self.ty(&itself, &generics, None));
        }
        if !own.projections.is_empty() {
            return self.record(code, data, &whole, &generics);
        }
        let mut names = Names::default();
        let variants = Vec::from_iter(own.constructors.iter().map(|con| (names.variant(&con.decl.name), con)));
        self.doc(code, &own.decl, "type");
        code.line(DERIVES);
        code.block(&format!("pub enum {whole}"), |code| {
            for (variant, con) in &variants {
                self.doc(code, &con.decl, "constructor");
                code.variant(
                    variant,
                    &Vec::from_iter(con.explicit().map(|ty| self.ty(ty, &generics, Some(data)))),
                    ",",
                );
            }
        });
        conversion(code, "Encode", &whole, &generics, |code| {
            code.block(ENCODE, |code| {
                code.block(if variants.is_empty() { "match *self" } else { "match self" }, |code| {
                    for (number, (variant, con)) in variants.iter().enumerate() {
                        let fields = Vec::from_iter((0..con.explicit().count()).map(|at| format!("f{at}")));
                        let value = format!(" => internal::Value::of({number}, &[{}]),", fields.join(", "));
                        code.variant(&format!("Self::{variant}"), &fields, &value);
                    }
                });
            });
        });
        conversion(code, "Decode", &whole, &generics, |code| {
            if variants.is_empty() {
                return code.block("fn decode(_: &internal::Value) -> Option<Self>", |code| code.line("None"));
            }
            code.block(DECODE, |code| {
                code.block("match value.constructor()?", |code| {
                    for (number, (variant, con)) in variants.iter().enumerate() {
                        let fields =
                            Vec::from_iter((0..con.explicit().count()).map(|at| format!("value.field({at})?")));
                        code.variant(&format!("{number} => Some(Self::{variant}"), &fields, "),");
                    }
                    code.line("_ => None,");
                });
            });
        });
    }

    fn record(&self, code: &mut Code, data: usize, whole: &str, generics: &Generics) {
        let (own, mut names) = (&self.model.datas[data], Names::default());
        let fields = Vec::from_iter(own.projections.iter().map(|field| names.value(&field.name)));
        self.doc(code, &own.decl, "record");
        code.line(DERIVES);
        code.block(&format!("pub struct {whole}"), |code| {
            for ((name, decl), ty) in fields.iter().zip(&own.projections).zip(own.constructors[0].explicit()) {
                self.doc(code, decl, "field");
                code.line(&format!("pub {name}: {},", self.ty(ty, generics, None)));
            }
        });
        conversion(code, "Encode", whole, generics, |code| {
            code.block(ENCODE, |code| {
                code.list(
                    "internal::Value::of(0, &[",
                    &Vec::from_iter(fields.iter().map(|name| format!("&self.{name}"))),
                    "])",
                );
            });
        });
        conversion(code, "Decode", whole, generics, |code| {
            code.block(DECODE, |code| {
                code.line("Some(Self {");
                code.indented(|code| {
                    fields.iter().zip(0..).for_each(|(name, at)| code.line(&format!("{name}: value.field({at})?,")))
                });
                code.line("})");
            });
        });
    }

    /// For a parameter that has no name.
    fn stem(&self, ty: &Type) -> &str {
        match ty {
            Type::Data { .. } if self.model.is_string(ty) => "string",
            Type::Data { data, .. } => &self.model.datas[*data].decl.name,
            Type::Box { sort, .. } => &self.model.families[sort.family].decl.name,
            Type::Variable(..) => "variable",
            Type::Param(_) | Type::Unsupported(_) => "value",
        }
    }

    pub fn def(&self, code: &mut Code, number: usize) {
        let def = &self.model.defs[number];
        if let Some(reason) = &def.obstacle {
            return self.left_out(code, &def.decl, reason);
        }
        let used = Vec::from_iter(def.types().flat_map(|ty| self.model.parameters(ty)));
        let generic = def.params.iter().enumerate().filter_map(|(place, param)| {
            let is_needed = used.contains(&place) || matches!(param.role, Role::Context { is_given: true });
            is_needed.then_some((place, param.name.as_deref(), matches!(param.role, Role::Context { .. })))
        });
        let (generics, mut locals) = (Generics::new(&self.types, generic), Names::default());
        let taken = def.params.iter().enumerate().filter_map(|(place, param)| {
            let (stem, ty) = match &param.role {
                Role::Value(ty) => (self.stem(ty), self.borrowed(ty, &generics)),
                Role::Context { is_given: true } => {
                    ("context", format!("&rt::Context<{}>", generics.scope(Scope::Param(place))))
                }
                _ => return None,
            };
            let name = locals.value(param.name.as_deref().unwrap_or(stem));
            Some((format!("{name}: {ty}"), format!("&{name}")))
        });
        let (params, args): (Vec<_>, Vec<_>) = taken.unzip();
        self.doc(code, &def.decl, "definition");
        let result = format!(") -> Result<{}, ::orca::Error> {{", self.ty(&def.result, &generics, None));
        code.list(&format!("pub fn {}{}(", self.defs[number], generics.declared(": rt::Data")), &params, &result);
        code.body(|code| code.list(&format!("MODULE.call({number}, &["), &args, "])"));
    }
}
