//! `variable {x : T}`. A later type that mentions `x` reads `T` again in its own scope, and gets `x` as a parameter.

use super::free::Mode;
use crate::core::{MetaId, Name};
use crate::elab::Lookup;
use crate::elab::metas::{Blame, Sides};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Reading;
use crate::nbe::{Pair, Value};
use crate::syntax::ast::{DeclKind, Param, Span};
use crate::syntax::parse_declaration;

impl<'a> Elab<'_, 'a> {
    /// With its place among the file's variables.
    fn declared_variable(&self, name: Name) -> Option<(usize, Param<'a>)> {
        let (order, text) = self.globals.namespace.variable(name)?;
        let decl = parse_declaration(text, 0, self.m.arena, self.globals.options.names)?.result.ok()?;
        let DeclKind::Variables { params, .. } = decl.kind else { return None };
        params
            .iter()
            .rfind(|param| param.name == Some(name))
            .map(|&param| (order, Param { shares_type: false, ..param }))
    }

    fn has_lf_type(&self, param: &Param<'a>) -> bool {
        param.ty.is_some_and(|ty| self.reading(self.top_scope(), ty) == Reading::LfType)
    }

    pub(super) fn check_variables(&mut self, params: &'a [Param<'a>]) -> Res<()> {
        for param in params.iter().filter(|param| !param.shares_type) {
            let mode = if self.has_lf_type(param) { Mode::Lf } else { Mode::Computation };
            self.telescope(self.top_scope(), std::slice::from_ref(param), None, mode)?;
        }
        Ok(())
    }

    /// Whether an unknown name is a declared variable, for which the type at hand has to be read again.
    pub fn discover_variable(&mut self, name: Name, span: Span) -> bool {
        let declared = self.free.is_generalising().then(|| self.declared_variable(name)).flatten();
        let Some((order, param)) = declared else { return false };
        match (self.free.mode, self.has_lf_type(&param)) {
            (Mode::Lf, false) => return false,
            // Its context is found as for any capital.
            (Mode::Computation, true) => self.free.add(name, span, param.ty),
            _ => self.free.add_parameter(order, Param { span, ..param }),
        }
        self.free.needs_another_pass
    }

    /// Holds each free name to the LF type that it was declared with.
    pub(super) fn respect_declared_types(&mut self, scope: Scope<'a>) -> Res<()> {
        let m = self.m;
        for free in self.free.names.clone() {
            let (Some(written), Some(found)) = (free.declared, free.var.and_then(Value::var_type)) else { continue };
            let inside = self.enter_box(scope, self.context_of(found).unwrap_or_else(|| m.empty_context()));
            let expected = m.box_type(inside.context, self.lf_type(inside, written)?.1);
            let sides = Sides::Types { found, expected };
            self.unify(Pair::Values(found, expected), Blame { span: free.span, env: scope.env, sides })?;
        }
        Ok(())
    }

    pub fn has_declared_variables(&self) -> bool {
        self.free.mode == Mode::Computation && self.globals.namespace.variable_names().next().is_some()
    }

    fn is_declared_with(&mut self, name: Name, schema: Value<'a>) -> bool {
        let Some((_, Param { ty: Some(written), .. })) = self.declared_variable(name) else { return false };
        let (m, snapshot, free) = (self.m, self.snapshot(), self.free.suspend());
        let ty = self.check_type(self.top_scope(), written).ok().filter(|_| !self.has_failed_since(&snapshot));
        let is_same = ty.is_some_and(|(ty, _)| m.equal_values(m.eval(ty, m.empty_env()), schema));
        self.roll_back(&snapshot);
        self.free = free;
        is_same
    }

    pub(super) fn variables_of(&mut self, schema: Value<'a>) -> Vec<Name> {
        let is_visible = |&name: &Name| matches!(self.globals.lookup(name), Lookup::Unknown);
        let visible: Vec<_> = self.globals.namespace.variable_names().filter(is_visible).collect();
        visible.into_iter().filter(|&name| self.is_declared_with(name, schema)).collect()
    }

    /// Solves a context by the declared variable of its schema, if there is just one.
    pub fn default_to_variable(&mut self, meta: MetaId) -> Res<bool> {
        let m = self.m;
        let (env, schema) = m.meta_origin(meta);
        let [name] = self.variables_of(schema)[..] else { return Ok(false) };
        let is_it = |var: &Value<'a>| {
            var.var_name() == Some(name) && var.var_type().is_some_and(|ty| m.equal_values(ty, schema))
        };
        match env.values().find(is_it) {
            Some(var) => Ok(self.solve(m.force(self.meta_value(meta)), var)),
            None if self.discover_variable(name, self.info(meta).span) => Err(self.stop()),
            None => Ok(false),
        }
    }
}
