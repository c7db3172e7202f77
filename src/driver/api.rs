//! Orca as a library: load a program, and call its functions on terms with binders.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bumpalo::Bump;
use hashbrown::HashMap;

use super::deep;
use super::{Config, Diagnostic, Event, Module, Session, Severity, Source, Term, TermView};
use crate::core::{self, Binder, Id, Interner, LfTerm, Name};
use crate::elab::{Commands, Level, Lookup, Namespace, Options, Report, Unsolved};
use crate::nbe::Machine;
use crate::syntax::ast::{Arg, Expr, ExprKind, Param, Span};

/// Why loading or calling failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    Io(PathBuf, std::io::Error),
    /// The program or the call does not check, or ran into a limit. At least one of these is an error.
    Rejected(Vec<Diagnostic>),
    /// A term has a variable that no binder binds, or a constant that the program does not declare.
    Unbound(String),
    /// The result is not a closed tree of constants, variables and binders: it has a function, a type or a stuck call.
    NotATerm,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Io(path, error) => write!(out, "cannot read {}: {error}", path.display()),
            Error::Rejected(diagnostics) => diagnostics.iter().try_for_each(|diagnostic| write!(out, "{diagnostic}")),
            Error::Unbound(name) => write!(out, "`{name}` is not in scope"),
            Error::NotATerm => out.write_str("the result is not a closed tree of constants, variables and binders"),
        }
    }
}

impl std::error::Error for Error {}

/// A program that has been checked.
pub struct Program {
    session: Session,
    module: Module,
    warnings: Vec<Diagnostic>,
}

impl Program {
    /// Checks source text. Its imports are looked for in the current folder and the standard library.
    pub fn load(text: &str) -> Result<Program, Error> {
        Program::check(Source::new("<source>", None, text.to_owned()))
    }

    /// Checks a `.orca` or `.md` file and its imports.
    pub fn open(path: impl AsRef<Path>) -> Result<Program, Error> {
        Source::open(path.as_ref()).map_err(|error| Error::Io(path.as_ref().to_owned(), error)).and_then(Program::check)
    }

    fn check(source: Arc<Source>) -> Result<Program, Error> {
        let (mut session, mut module, mut found) = (Session::new(Config::default()), Module::new(source), Vec::new());
        session.check(&mut module, &mut |event| {
            found.extend(if let Event::Diagnostic(diagnostic) = event { Some(diagnostic) } else { None })
        });
        match found.iter().any(|diagnostic| diagnostic.severity() == Severity::Error) {
            true => Err(Error::Rejected(found)),
            false => Ok(Program { session, module, warnings: found }),
        }
    }

    /// What checking found that did not reject the program, such as partial definitions.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Applies a definition to its explicit arguments, checks that, and gives the normal form.
    pub fn call(&mut self, function: &str, args: &[Term]) -> Result<Term, Error> {
        let (arena, names, namespace) = (Bump::new(), &self.session.names, &self.module.namespace);
        let mut builder = Builder { arena: &arena, names, namespace, text: String::new(), binders: HashMap::new() };
        let expr = builder.expr(TermView::Constant(function, args))?;
        let text = { builder }.text;
        let result = self.session.evaluate(namespace, expr, Unsolved::Error, |names, m, normal| {
            Reader { m, names, bound: Vec::new(), uses: HashMap::new() }.term(normal).ok_or(Error::NotATerm)
        });
        result.unwrap_or_else(|reports| Err(Error::of_call(text, reports)))
    }
}

impl Error {
    /// From the text of a call, and what was reported of it.
    pub(crate) fn of_call(text: String, reports: Vec<Report>) -> Error {
        let source = Source::new("<call>", None, text);
        let errors = reports.into_iter().filter(|report| report.level == Level::Error);
        Error::Rejected(errors.map(|report| Diagnostic { source: source.clone(), report }).collect())
    }
}

impl Session {
    /// Checks a closed expression that stands in no file, and gives `read` its normal form.
    pub(crate) fn evaluate<R>(
        &mut self,
        namespace: &Namespace,
        expr: &Expr<'_>,
        unsolved: Unsolved,
        read: impl for<'a> Fn(&Interner, &Machine<'a>, core::Term<'a>) -> R,
    ) -> Result<R, Vec<Report>> {
        let Session { names, workspace, config, .. } = self;
        let options = Options {
            names,
            totality: config.totality,
            commands: Commands::Check,
            explain: None,
            insight: false,
            quest: None,
            surroundings: None,
        };
        let result = workspace.evaluate(namespace, expr, options, unsolved, |m, normal, _| read(names, m, normal));
        result.map_err(|outcome| outcome.reports)
    }
}

/// Makes the surface expression for a term, and beside it the text that diagnostics show.
struct Builder<'b, 't> {
    arena: &'b Bump,
    names: &'t Interner,
    namespace: &'t Namespace,
    text: String,
    binders: HashMap<&'t str, u32>,
}

impl<'b, 't> Builder<'b, 't> {
    /// A variable must not hide a constant, so it gets a name that nothing declares.
    fn variable_name(&self, name: &str) -> Name {
        let is_taken =
            !matches!(self.namespace.lookup(self.names.intern(name)), Lookup::Unknown) || name.parse::<u64>().is_ok();
        self.names.intern(&if is_taken { format!("{name} (bound)") } else { name.to_owned() })
    }

    fn expr(&mut self, term: TermView<'t>) -> Result<&'b Expr<'b>, Error> {
        let (arena, start) = (self.arena, self.text.len() as u32);
        let so_far = |text: &String| Span { start, end: text.len() as u32 };
        let (name, args) = match term {
            TermView::Constant(name, args)
                if matches!(self.namespace.lookup(self.names.intern(name)), Lookup::Found(_)) =>
            {
                (self.names.intern(name), args)
            }
            TermView::Variable(name, args) if self.binders.get(name).is_some_and(|&count| count > 0) => {
                (self.variable_name(name), args)
            }
            TermView::Constant(name, _) | TermView::Variable(name, _) => return Err(Error::Unbound(name.to_owned())),
            TermView::Number(value) => (self.names.intern(&value.to_string()), &[][..]),
            TermView::Binder(name, body) => {
                self.text += &format!("\\{name}. ");
                let param = Param {
                    name: Some(self.variable_name(name)),
                    span: so_far(&self.text),
                    implicit: false,
                    ty: None,
                    shares_type: false,
                };
                *self.binders.entry(name).or_default() += 1;
                let body = deep(|| self.expr(body.view()))?;
                *self.binders.entry(name).or_default() -= 1;
                return Ok(
                    arena.alloc(Expr { span: so_far(&self.text), kind: ExprKind::LfFn(arena.alloc([param]), body) })
                );
            }
        };
        self.text += &self.names.text(name);
        let mut spine =
            vec![Arg::Explicit(&*arena.alloc(Expr { span: so_far(&self.text), kind: ExprKind::Prefix(name) }))];
        for arg in args {
            self.text += " (";
            spine.push(Arg::Explicit(deep(|| self.expr(arg.view()))?));
            self.text += ")";
        }
        let applied =
            || &*arena.alloc(Expr { span: so_far(&self.text), kind: ExprKind::Spine(arena.alloc_slice_copy(&spine)) });
        Ok(if args.is_empty() { spine[0].inner() } else { applied() })
    }
}

/// Turns a normal form into a `Term`.
struct Reader<'r, 'a> {
    m: &'r Machine<'a>,
    names: &'r Interner,
    bound: Vec<String>,
    /// How often each name has been bound, or tried as a stem.
    uses: HashMap<String, u32>,
}

impl<'a> Reader<'_, 'a> {
    fn constant<T>(
        &mut self,
        id: Id,
        binders: impl Iterator<Item = Binder>,
        args: &'a [T],
        read: fn(&mut Self, &'a T) -> Option<Term>,
    ) -> Option<Term> {
        let implicit = binders.map(|binder| binder.implicit).chain(std::iter::repeat(false));
        let explicit = args.iter().zip(implicit).filter(|(_, implicit)| !implicit);
        let args: Vec<_> = explicit.map(|(arg, _)| deep(|| read(self, arg))).collect::<Option<_>>()?;
        Some(Term::constant(self.names.text(self.m.decl(id)?.name), args))
    }

    fn term(&mut self, term: core::Term<'a>) -> Option<Term> {
        match term {
            core::Term::Con(id, fields) => {
                self.constant(id, self.m.con(id)?.ty.arguments().map(|pi| pi.binder), fields, |reader, field| {
                    reader.term(*field)
                })
            }
            core::Term::Numeral(numeral) => Some(Term::number(numeral.value)),
            core::Term::Box(inside) => self.lf(inside),
            _ => None,
        }
    }

    fn lf(&mut self, term: &'a LfTerm<'a>) -> Option<Term> {
        match *term {
            LfTerm::Const(id, args) => {
                self.constant(id, self.m.constant(id)?.ty.arguments().map(|pi| pi.binder), args, Self::lf)
            }
            LfTerm::Numeral(numeral) => Some(Term::number(numeral.value)),
            LfTerm::Var(index, args) => {
                let name = self.bound.iter().rev().nth(index.0 as usize)?.clone();
                Some(Term::variable(name, args.iter().map(|arg| deep(|| self.lf(arg))).collect::<Option<Vec<_>>>()?))
            }
            LfTerm::Lam(name, body) => {
                let hint =
                    name.map_or("x".to_owned(), |name| self.names.text(name).trim_end_matches(" (bound)").to_owned());
                let mut name = hint.clone();
                while self.uses.contains_key(&name) {
                    let count = self.uses.entry(hint.clone()).or_default();
                    *count += 1;
                    name = format!("{hint}{count}");
                }
                self.uses.insert(name.clone(), 0);
                self.bound.push(name.clone());
                let body = deep(|| self.lf(body))?;
                self.bound.pop();
                self.uses.remove(&name);
                Some(Term::binder(name, body))
            }
            LfTerm::Unbox(_) | LfTerm::Unused => None,
        }
    }
}
