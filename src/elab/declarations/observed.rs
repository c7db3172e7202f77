//! The parts of a `codata` and of a `record`, each of which is a definition whose body the kernel gives.

use super::telescope::{Parameter, Telescope};
use crate::core::{Binder, Con, Decl, Def, Id, Item, Kind, Observed, Pi, Term};
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Report};
use crate::nbe::{Value, View};
use crate::syntax::ast::{Constructor, Ident, TypeDecl};

impl<'a> Elab<'_, 'a> {
    /// `ty` stands under the type's parameters, which become implicit.
    fn observer(&self, data: Id, header: &Telescope<'a>, ty: Term<'a>, earlier: usize) -> Kind<'a> {
        let implicit =
            |param: &Parameter<'a>| Parameter { binder: Binder { implicit: true, ..param.binder }, ..*param };
        let ty = self.function_type(&header.params.iter().map(implicit).collect::<Vec<_>>(), ty);
        let observed = Observed { data, position: (header.params.len() + earlier) as u32 };
        Kind::Def(Def { observes: Some(observed), ..Def::opaque(ty, false) })
    }

    pub(super) fn observation(
        &mut self,
        data: Id,
        header: &Telescope<'a>,
        written: &Constructor<'a>,
        ty: Term<'a>,
    ) -> Res<Kind<'a>> {
        let (m, mut earlier) = (self.m, 0);
        let mut rest = m.eval(ty, header.scope.env);
        while let View::Pi(pi) = m.whnf(rest) {
            if !pi.binder.implicit {
                let is_own =
                    |args: &[Value<'a>]| header.params.iter().zip(args).all(|(own, &arg)| m.equal_values(own.var, arg));
                match m.whnf(pi.domain) {
                    View::Data(own, args) if own == data && is_own(args) => {
                        return Ok(self.observer(data, header, ty, earlier));
                    }
                    _ => break,
                }
            }
            m.tick();
            (rest, earlier) = (m.codomain(pi, m.var(pi.binder.name, pi.domain)), earlier + 1);
        }
        let own = self.printer().value(header.scope.env, self.itself(data, header), None);
        let message =
            format!("the first explicit argument of `{}` must be the value observed", self.text(written.name.name));
        let help = format!(
            "its type starts with `{own}`, with these very parameters; what varies is an index, after the colon"
        );
        self.fail_with_help(Category::Type, written.ty.span, message, help)
    }

    fn itself(&self, data: Id, header: &Telescope<'a>) -> Value<'a> {
        self.m.data_value(data, header.params.len(), |i| header.params[i].var)
    }

    /// Declares a record's constructor and its projections, none of which has a global name.
    pub(super) fn record_fields(&mut self, data: Id, header: &Telescope<'a>, written: &TypeDecl<'a>) -> Res<()> {
        let (m, mut scope, mut fields) = (self.m, header.scope, Vec::<(Ident, Term<'a>)>::new());
        let (itself, mut declared) = (self.itself(data, header), hashbrown::HashMap::new());
        if let (Some(ty), Some(View::Pi(_))) = (written.ty, m.type_of(itself).map(|sort| m.whnf(sort))) {
            let help = "what its fields depend on is a parameter, before the colon";
            return self.fail_with_help(Category::Type, ty.span, "a record has no indices", help);
        }
        for &Constructor { name, ty } in written.constructors {
            if let Some(earlier) = declared.insert(name.name, name.span) {
                let report =
                    Report::error(Category::Scope, name.span, format!("`{}` is declared twice", self.text(name.name)));
                return Err(
                    self.report(Report { related: Some((earlier, "first declared here".to_owned())), ..report })
                );
            }
            let ty = self.declared_type(scope, ty)?;
            scope = self.bind(scope, Some(name.name), name.span, m.var(Some(name.name), m.eval(ty, scope.env)));
            fields.push((name, ty));
        }
        let ty = fields.iter().rfold(m.quote(itself, scope.env), |codomain, &(name, domain)| {
            Term::Pi(m.alloc(Pi { binder: Binder { name: Some(name.name), implicit: false }, domain, codomain }))
        });
        self.declare_unnamed(written.name, Kind::Con(Con { data, ty, recursive: &[], injective: false }));
        let (whole, domain) = (m.var(None, itself), m.quote(itself, header.scope.env));
        let (mut rest, inside) = (m.eval(ty, header.scope.env), m.push(header.scope.env, whole));
        for (name, _) in fields {
            let View::Pi(field) = m.whnf(rest) else { return Err(self.stop()) };
            let ty = Pi { binder: Binder::default(), domain, codomain: m.quote(field.domain, inside) };
            let id = self.declare_unnamed(name, self.observer(data, header, Term::Pi(m.alloc(ty)), 0));
            let args: Vec<_> = header.params.iter().map(|param| param.var).chain([whole]).collect();
            rest = m.codomain(field, m.apply(m.eval(Term::Def(id, &[]), m.empty_env()), &args));
            self.observe_global(name.span, id);
        }
        self.flush_observations(0);
        Ok(())
    }

    fn declare_unnamed(&mut self, name: Ident, kind: Kind<'a>) -> Id {
        let id = self.next_id();
        self.m.declare(id, Decl::new(name.name, kind.clone()));
        self.found.items.push(Item::Declare(id, name.name, kind));
        self.declarations.unnamed.push((id, name));
        id
    }
}
