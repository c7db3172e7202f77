//! Local names. A name stands for a value, so a pattern variable may well be an alias for a part of another.

use super::state::{Elab, Res, Stop};
use super::{Category, Lookup, Report};
use crate::core::{Id, LARGEST_NUMERAL, LfIx, Name, Term};
use crate::nbe::{Env, LfTy, Value};
use crate::syntax::ast::Span;

/// Room for this many spares most declarations the growing of a table.
const USUAL_NAMES: usize = 28;

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub env: Env<'a>,
    pub names: Option<&'a Bound<'a>>,
    /// The innermost box around this place.
    pub enclosing: Option<&'a Inside<'a>>,
}

pub struct Bound<'a> {
    pub name: Name,
    pub span: Span,
    pub meaning: Local<'a>,
    pub outer: Option<&'a Bound<'a>>,
}

#[derive(Clone, Copy)]
pub enum Local<'a> {
    Value {
        value: Value<'a>,
        ty: Value<'a>,
    },
    /// An LF variable of the box with this number, bound under `depth` others.
    Lf {
        number: u32,
        depth: u32,
    },
}

/// A place inside a box.
#[derive(Clone, Copy)]
pub struct Inside<'a> {
    pub scope: Scope<'a>,
    pub context: Value<'a>,
    pub number: u32,
    /// How many of the context's last entries the source has bound by name.
    pub depth: u32,
    /// It lies in a component that can make no difference, so it may leave out anything.
    pub is_unneeded: bool,
    /// In a substitution: the type of the term that it is for, and the contexts that its variables have come through.
    pub purpose: Option<&'a (LfTy<'a>, &'a [Value<'a>])>,
}

/// What a name refers to.
#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Local(&'a Bound<'a>),
    Global(Id),
    /// Perhaps an entry of a box's context, a numeral, or a name to be generalised.
    Unknown,
}

impl<'a> Scope<'a> {
    pub fn bound(self) -> impl Iterator<Item = &'a Bound<'a>> {
        std::iter::successors(self.names, |bound| bound.outer)
    }
}

impl<'a> Elab<'_, 'a> {
    pub fn top_scope(&self) -> Scope<'a> {
        Scope { env: self.m.empty_env(), names: None, enclosing: None }
    }

    pub fn name(&mut self, scope: Scope<'a>, name: Option<Name>, span: Span, meaning: Local<'a>) -> Scope<'a> {
        let Some(name) = name else { return scope };
        self.local_names.reserve(if self.local_names.is_empty() { USUAL_NAMES } else { 0 });
        self.local_names.insert(name);
        let scope = Scope { names: Some(self.m.alloc(Bound { name, span, meaning, outer: scope.names })), ..scope };
        if matches!(meaning, Local::Value { .. }) {
            self.places.note(self.m, scope);
        }
        scope
    }

    /// Adds a variable, which the source can refer to if `name` is given.
    pub fn bind(&mut self, scope: Scope<'a>, name: Option<Name>, span: Span, var: Value<'a>) -> Scope<'a> {
        let extended = Scope { env: self.m.push(scope.env, var), ..scope };
        let Some(ty) = var.var_type() else { return extended };
        let scope = self.name(extended, name, span, Local::Value { value: var, ty });
        if name.is_some() {
            self.observe_binder(scope, span);
        }
        scope
    }

    pub fn enter_box(&mut self, scope: Scope<'a>, context: Value<'a>) -> Inside<'a> {
        Inside { scope, context, number: self.metas.next_serial(), depth: 0, is_unneeded: false, purpose: None }
    }

    pub fn bind_lf(&mut self, inside: Inside<'a>, name: Option<Name>, span: Span, ty: LfTy<'a>) -> Inside<'a> {
        let scope = self.name(inside.scope, name, span, Local::Lf { number: inside.number, depth: inside.depth });
        let inside =
            Inside { scope, context: self.m.extend(inside.context, name, ty), depth: inside.depth + 1, ..inside };
        if name.is_some() {
            self.observe_lf_name(inside, span, Some(span), LfIx(0));
        }
        inside
    }

    /// The scope of a computation that stands inside this box.
    pub fn leave_box(&self, inside: Inside<'a>) -> Scope<'a> {
        Scope { enclosing: Some(self.m.alloc(inside)), ..inside.scope }
    }

    pub fn local(&self, scope: Scope<'a>, name: Name) -> Option<&'a Bound<'a>> {
        let written = || scope.bound().find(|bound| bound.name == name);
        self.local_names.contains(&name).then(written).flatten().or_else(|| self.free.named_by_pattern(name))
    }

    /// Reports nothing.
    pub fn peek(&self, scope: Scope<'a>, name: Name) -> Meaning<'a> {
        match self.local(scope, name) {
            Some(bound) => Meaning::Local(bound),
            None if let Some(id) = self.globals.id(name) => Meaning::Global(id),
            None if self.globals.namespace.is_word(name) => Meaning::Unknown,
            None => {
                self.free.glimpse(name);
                Meaning::Unknown
            }
        }
    }

    pub fn resolve(&mut self, scope: Scope<'a>, name: Name, span: Span) -> Res<Meaning<'a>> {
        match self.local(scope, name) {
            Some(bound) => Ok(Meaning::Local(bound)),
            None => Ok(self.resolve_global(name, span)?.map_or(Meaning::Unknown, Meaning::Global)),
        }
    }

    pub fn resolve_global(&mut self, name: Name, span: Span) -> Res<Option<Id>> {
        match self.globals.lookup(name) {
            Lookup::Found(id) => {
                if self.m.decl(id).is_some_and(|decl| decl.partial.is_some()) {
                    self.uses_broken |= self.globals.namespace.is_broken(name);
                }
                if self.m.decl(id).is_some_and(|decl| decl.wild) {
                    self.m.beware_of(id);
                }
                self.observe_global(span, id);
                Ok(Some(id))
            }
            Lookup::Unknown => Ok(None),
            Lookup::Failed => Err(self.stop()),
            Lookup::Ambiguous(modules) => {
                let modules: Vec<_> = modules.iter().map(|&module| self.text(module)).collect();
                let name = self.text(name);
                let message = format!("`{name}` is ambiguous: it comes from `{}`", modules.join("` and from `"));
                let help = format!("write `import {} as m`, and then `m/{name}`", modules[0]);
                self.fail_with_help(Category::Scope, span, message, help)
            }
        }
    }

    /// The LF variable that a name refers to, if it is not a computation variable or a declaration.
    pub fn lf_variable(&self, inside: Inside<'a>, name: Name, meaning: Meaning<'a>) -> Option<LfIx> {
        let by_entry_name = || self.m.entries(inside.context).position(|entry| entry.name == Some(name));
        match meaning {
            Meaning::Local(&Bound { meaning: Local::Lf { number, depth }, .. }) if number == inside.number => {
                Some(LfIx(inside.depth - 1 - depth))
            }
            Meaning::Local(&Bound { meaning: Local::Lf { number, depth }, .. }) => {
                let by_distance = || {
                    let mut boxes = std::iter::successors(inside.scope.enclosing, |outer| outer.scope.enclosing);
                    let distance =
                        (boxes.find(|outer| outer.number == number)?.depth - 1 - depth + inside.depth) as usize;
                    self.m.entries(inside.context).nth(distance).filter(|entry| entry.name.is_none()).map(|_| distance)
                };
                by_entry_name().or_else(by_distance).map(|index| LfIx(index as u32))
            }
            Meaning::Unknown => by_entry_name().map(|index| LfIx(index as u32)),
            _ => None,
        }
    }

    /// A term for the value of a local name.
    pub fn term_of(&self, scope: Scope<'a>, value: Value<'a>) -> Term<'a> {
        match value.is_var().then(|| self.m.position(scope.env, value)).flatten() {
            Some(index) => Term::Var(index),
            None => self.m.quote(value, scope.env),
        }
    }

    pub fn is_numeral(&self, name: Name) -> bool {
        self.globals.options.names.with_text(name, |text| text.bytes().all(|byte| byte.is_ascii_digit()))
    }

    /// The number that an undeclared name spells.
    pub fn numeral(&mut self, name: Name, span: Span) -> Res<Option<u64>> {
        if !self.is_numeral(name) {
            return Ok(None);
        }
        match self.globals.options.names.with_text(name, |text| text.parse().ok()) {
            Some(value) if value <= LARGEST_NUMERAL => Ok(Some(value)),
            _ => {
                self.fail(Category::Limit, span, format!("this numeral is larger than the limit of {LARGEST_NUMERAL}"))
            }
        }
    }

    #[cold]
    pub fn unknown_name(&mut self, scope: Scope<'a>, context: Option<Value<'a>>, name: Name, span: Span) -> Stop {
        if self.discover_variable(name, span)
            || self.free.discover(name, span, self.globals.options.names)
            || self.globals.namespace.has_failed_import()
        {
            return self.stop();
        }
        let text = self.text(name);
        if text.starts_with('"') {
            let help = "a string ends with `\"` on its line, and a space or punctuation follows it".to_owned();
            return self.report(Report::error(Category::Syntax, span, "this string is not closed").with_help(help));
        }
        let entries = context.into_iter().flat_map(|context| self.m.entries(context)).filter_map(|entry| entry.name);
        let globals = self.globals.namespace.visible().map(|(name, _)| name).chain(self.globals.group.keys().copied());
        let candidates = scope.bound().map(|bound| bound.name).chain(entries).chain(globals);
        let foreign = match text.as_str() {
            "type" | "Type" | "Set" | "Prop" => {
                Some("the kind of a `spec` ends in `*`, and the type of types is `set`")
            }
            "forall" | "∀" => Some("a statement for all `x` is the function type `(x : T) -> …`"),
            _ => None,
        };
        let help = match self.nearest(&text, candidates) {
            _ if foreign.is_some() => foreign.map(str::to_owned),
            Some(nearest) if nearest.ends_with(&format!("/{text}")) => Some(format!("did you mean `{nearest}`?")),
            _ if let Some(found) = self.globals.namespace.notations_with(name).next() => {
                Some(format!("it is a word of the form `{0}`; write `({0})` for the function", self.text(found.name)))
            }
            _ if let Some(hint) = self.globals.import_hint(&text) => Some(hint),
            Some(nearest) => Some(format!("did you mean `{nearest}`?")),
            None if text.chars().any(char::is_alphanumeric) && text.contains(['+', '*', '=']) => {
                Some("an operator needs spaces around it".to_owned())
            }
            None if self.has_declared_variables() && self.globals.namespace.variable(name).is_some() => {
                Some("the type of a declared variable can only mention those before it".to_owned())
            }
            None if self.free.is_generalising() => {
                Some(format!("bind it with `{{{text} : …}}`, or start it with a capital letter to make it implicit"))
            }
            None if text.starts_with(char::is_uppercase) => {
                Some("only a declared type or a schema's block binds a capitalised name by itself".to_owned())
            }
            None if text.chars().count() <= 2
                && context.is_some_and(|context| self.m.entries(context).next().is_some()) =>
            {
                Some(format!("if it is an entry of this box's context, name it, as in `(_, {text} :> …)`"))
            }
            None => self.field_hint(name),
        };
        self.report(Report::error(Category::Scope, span, format!("`{text}` is not in scope")).with_help(help))
    }

    pub fn nearest(&self, text: &str, candidates: impl Iterator<Item = Name>) -> Option<String> {
        const LONGEST_COMPARED: usize = 100;
        let allowed = if self.found.has_stumbled || text.len() > LONGEST_COMPARED {
            return None;
        } else {
            text.chars().count().div_ceil(3)
        };
        let scored =
            candidates.map(|name| self.text(name)).filter(|other| other.len() <= LONGEST_COMPARED).map(|other| {
                let is_qualified = other.strip_suffix(text).is_some_and(|prefix| prefix.ends_with('/'));
                (if is_qualified { 0 } else { strsim::osa_distance(text, &other) }, other)
            });
        scored
            .filter(|(distance, _)| *distance <= allowed && *distance < text.chars().count())
            .min()
            .map(|(_, other)| other)
    }

    pub fn escaping_lf_variable<T>(&mut self, name: Name, span: Span) -> Res<T> {
        let name = self.text(name);
        let help = format!(
            "a computation can only take `{name}` inside a box whose context has it, such as `g, {name} : … |- …`"
        );
        self.fail_with_help(
            Category::Scope,
            span,
            format!("the LF variable `{name}` cannot enter this computation"),
            help,
        )
    }
}
