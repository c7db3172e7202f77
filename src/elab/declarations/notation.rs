//! Declarations of fixities and mixfix forms. An error without a report is the echo of an earlier one.

use crate::core::{Id, Kind};
use crate::elab::{Category, Declared, Lookup, Namespace, Options, Report};
use crate::nbe::{Machine, View};
use crate::syntax::Mixfix;
use crate::syntax::ast::{Decl, Fixity, Ident};

type Checked<T> = Result<T, Option<Report>>;

fn named(namespace: &Namespace, options: Options<'_>, name: Ident, help: &str) -> Checked<Id> {
    match namespace.lookup(name.name) {
        Lookup::Found(id) => Ok(id),
        Lookup::Failed => Err(None),
        Lookup::Unknown if namespace.has_failed_import() => Err(None),
        _ => {
            let text = options.names.text(name.name);
            let standard = options.surroundings.and_then(|around| around.standard_module(&text));
            let help = match standard.filter(|_| namespace.candidates(name.name).next().is_none()) {
                Some(module) => format!("{help}; the standard library has one in `{module}`"),
                None => help.to_owned(),
            };
            let message = format!("`{text}` is not the name of one declaration here");
            Err(Some(Report::error(Category::Scope, name.span, message).with_help(help)))
        }
    }
}

pub fn declare_fixity(
    namespace: &mut Namespace,
    options: Options<'_>,
    decl: &Decl<'_>,
    fixity: Fixity,
    operator: Ident,
) -> Checked<()> {
    let help = match options.names.text(operator.name).contains('_') {
        true => "a form says which name it stands for, as in `infixl 6 _⊕_ = plus`",
        false => "declare the name first, and then its fixity",
    };
    let id = named(namespace, options, operator, help)?;
    namespace.set_fixity(id, fixity, decl.is_private);
    Ok(())
}

/// How many explicit arguments a declaration has, and whether it is a function that takes another.
fn arity(m: &Machine<'_>, id: Id) -> (usize, bool) {
    // A partial definition can make a function type that does not end.
    const MOST_ARGUMENTS: usize = 10_000;
    let mut ty = match m.decl(id).map(|decl| &decl.kind) {
        Some(Kind::Const(constant)) => {
            return (constant.ty.arguments().filter(|pi| !pi.binder.implicit).count(), false);
        }
        Some(Kind::Family(family)) => return (family.kind.arguments().filter(|pi| !pi.binder.implicit).count(), false),
        Some(Kind::Con(con)) => {
            let params = m.data(con.data).map_or(0, |data| data.params);
            m.constructor_type(id, &(0..params).map(|_| m.untyped_var(None)).collect::<Vec<_>>())
        }
        _ => m.global_type(id),
    };
    let (mut count, mut takes_function) = (0, false);
    for _ in 0..MOST_ARGUMENTS {
        let Some(View::Pi(pi)) = ty.map(|ty| m.whnf(ty)) else { break };
        count += usize::from(!pi.binder.implicit);
        takes_function |= !pi.binder.implicit && matches!(m.whnf(pi.domain), View::Pi(_));
        ty = Some(m.codomain(pi, m.var(pi.binder.name, pi.domain)));
    }
    (count, takes_function)
}

/// The name that a form is, if it fits its target.
pub fn check_form(
    m: &Machine<'_>,
    namespace: &Namespace,
    options: Options<'_>,
    (name, form): &(Ident, Mixfix),
    target: Ident,
) -> Checked<Declared> {
    let id = named(namespace, options, target, "declare the name first, and then its form")?;
    let (text, title) = (options.names.text(name.name), options.names.text(target.name));
    if let Some(earlier) = namespace.own_span(name.name).filter(|_| name.name != target.name) {
        let report = Report::error(Category::Scope, name.span, format!("`{text}` is declared twice"));
        return Err(Some(Report { related: Some((earlier, "first declared here".to_owned())), ..report }));
    }
    let (holes, (arguments, takes_function)) = (form.holes(), arity(m, id));
    let may_give_function = m.global_type(id).is_some() && holes > 0 && (takes_function || form.is_closed());
    if holes > arguments || holes < arguments && !may_give_function {
        let plural = |count| if count == 1 { "" } else { "s" };
        let message = format!(
            "`{text}` has {holes} hole{}, but `{title}` takes {arguments} explicit argument{}",
            plural(holes),
            plural(arguments)
        );
        let help = "a form has a `_` for each explicit argument".to_owned();
        return Err(Some(Report::error(Category::Type, name.span, message).with_help(help)));
    }
    let is_private = namespace.own_declared(target.name).is_some_and(|own| own.is_private);
    Ok(Declared { is_private, is_form: true, ..Declared::new(*name, Some(id), namespace.is_broken(target.name)) })
}

/// The words of a form that failed are declared as failed, so that their uses stay quiet.
pub fn declare_form(
    namespace: &mut Namespace,
    decl: &Decl<'_>,
    (name, form): (Ident, Mixfix),
    found: Option<Declared>,
) {
    match found {
        Some(declared @ Declared { id: Some(id), .. }) => {
            namespace.declare(Declared { is_private: declared.is_private || decl.is_private, ..declared });
            namespace.declare_notation(name.name, id, form);
        }
        _ => {
            for &word in form.words.iter() {
                if matches!(namespace.lookup(word), Lookup::Unknown) {
                    namespace
                        .declare(Declared { is_form: true, ..Declared::new(Ident { name: word, ..name }, None, true) });
                }
            }
        }
    }
}
