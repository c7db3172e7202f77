//! A family as a sort, its constructor functions and its view.

use super::Emitter;
use super::code::Code;
use super::names::Names;
use super::types::{Use, angled};
use crate::bindings::model::{Argument, Decl, Shape, Sort};

/// One case of a view.
struct Case<'m> {
    head: u32,
    name: String,
    /// Without one, it is a variable.
    constant: Option<&'m Decl>,
    /// The type of each field, and the expression that reads it.
    fields: Vec<(String, String)>,
}

fn scope_of(arg: &Argument) -> &'static str {
    if arg.is_closed { "'static" } else { "'s" }
}

impl Emitter<'_> {
    pub fn family(&self, code: &mut Code, family: usize) {
        let (own, name) = (&self.model.families[family], &self.families[family]);
        if own.shape != Shape::Generated {
            return self.alias(code, &own.decl, name, &self.sort(&Sort { params: Vec::new(), family }));
        }
        self.doc(code, &own.decl, "family");
        code.line(&format!("pub enum {name} {{}}"));
        if !own.constants.is_empty() {
            code.gap();
            let mut names = Names::default();
            code.block(&format!("impl {name}"), |code| {
                own.constants.iter().for_each(|&constant| self.constructor(code, constant, &mut names));
            });
        }
        self.view(code, family);
    }

    fn constructor(&self, code: &mut Code, head: usize, names: &mut Names<'_>) {
        let (constant, mut locals) = (&self.model.constants[head], Names::default());
        let (params, nodes): (Vec<_>, Vec<_>) = (constant.args.iter().flatten())
            .map(|arg| {
                let name = locals.value(arg.name.as_ref().unwrap_or(&self.model.families[arg.sort.family].decl.name));
                let ty = self.term(&arg.sort, scope_of(arg), Use::Argument);
                (format!("{name}: {ty}"), format!("internal::node::<{}>({name})", self.sort(&arg.sort)))
            })
            .unzip();
        code.gap();
        self.doc(code, &constant.decl, "constant");
        code.line("#[inline]");
        code.list(&format!("pub fn {}<'s>(", names.value(&constant.decl.name)), &params, ") -> rt::Scoped<'s, Self> {");
        code.body(|code| code.list(&format!("internal::construct({head}, ["), &nodes, "])"));
    }

    fn cases(&self, family: usize) -> Vec<Case<'_>> {
        let (model, mut names) = (self.model, Names::default());
        let field = |sort: &Sort, scope: &str, at: usize| {
            let read = if scope == "'s" { "field" } else { "closed" };
            (self.term(sort, scope, Use::View), format!("parts.{read}::<{}>({at})", self.sort(sort)))
        };
        let mut cases = Vec::from_iter(model.families[family].constants.iter().map(|&head| {
            let constant = &model.constants[head];
            let fields = constant.args.iter().flatten().zip(0..).map(|(arg, at)| field(&arg.sort, scope_of(arg), at));
            let name = names.variant(&constant.decl.name);
            Case { head: head as u32, name, constant: Some(&constant.decl), fields: fields.collect() }
        }));
        for (variable, sort) in model.variables.iter().enumerate().filter(|(_, sort)| sort.family == family) {
            let own = (format!("&'v rt::Var<'s, {}>", self.sort(sort)), "parts.variable()".to_owned());
            let args = sort.explicit().zip(1..).map(|(bound, at)| field(&bound.sort, "'s", at));
            let name = names.variant(if sort.params.is_empty() { "var" } else { "applied" });
            let fields = [own].into_iter().chain(args).collect();
            cases.push(Case { head: model.head_of_variable(variable), name, constant: None, fields });
        }
        cases
    }

    fn view(&self, code: &mut Code, family: usize) {
        let (name, view, cases) = (&self.families[family], &self.views[family], self.cases(family));
        let has = |lifetime: &str| cases.iter().flat_map(|case| &case.fields).any(|(ty, _)| ty.contains(lifetime));
        let lifetimes = [("'v", has("'v ")), ("'s", has("'s,"))].into_iter().filter(|(_, is_used)| *is_used);
        let lifetimes = angled(lifetimes.map(|(lifetime, _)| lifetime.to_owned()).collect());
        code.gap();
        code.doc(&format!("The outermost form of a term of the sort `{name}`."));
        code.line("#[derive(Clone, Debug)]");
        code.block(&format!("pub enum {view}{lifetimes}"), |code| {
            for case in &cases {
                match case.constant {
                    Some(decl) => self.doc(code, decl, "constant"),
                    None if case.fields.len() == 1 => code.doc("A variable."),
                    None => code.doc("A variable of function sort, and its arguments."),
                }
                code.variant(&case.name, &Vec::from_iter(case.fields.iter().map(|(ty, _)| ty.clone())), ",");
            }
        });
        code.gap();
        code.block(&format!("impl internal::Family for {name}"), |code| {
            code.line(&format!("type View<'v, 's: 'v> = {view}{lifetimes};"));
            code.line("const MODULE: &'static internal::Module = &MODULE;");
            code.gap();
            code.line("#[inline(always)]");
            code.block("fn view<'v, 's: 'v>(parts: internal::Parts<'v, 's>) -> Self::View<'v, 's>", |code| {
                if cases.is_empty() {
                    return code.line("unreachable!(\"no term has the head {}\", parts.head())");
                }
                code.block("match parts.head()", |code| {
                    for Case { head, name, fields, .. } in &cases {
                        let reads = Vec::from_iter(fields.iter().map(|(_, read)| read.clone()));
                        code.variant(&format!("{head} => {view}::{name}"), &reads, ",");
                    }
                    code.line("_ => unreachable!(),");
                });
            });
        });
        for case in cases.iter().filter(|case| case.constant.is_none()) {
            code.gap();
            let sort = self.sort(self.model.variable_of_head(case.head));
            code.block(&format!("impl internal::Binds<{sort}> for {name}"), |code| {
                code.line(&format!("const HEAD: u32 = {};", case.head));
            });
        }
    }
}
