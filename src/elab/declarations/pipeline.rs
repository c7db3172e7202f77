//! One declaration from end to end: elaborate it, have the kernel check it, report, and declare its names.

use bumpalo::Bump;
use hashbrown::HashMap;

use super::assistant::{Assistant, Cycle, copied};
use super::declare::Member;
use super::notation;
use super::summary;
use super::verdict::{self, Claim};
use crate::core::{Halt, LARGEST_NUMERAL, Limits, halt};
use crate::core::{Id, Item, Nature, Partiality, Term, Tree};
use crate::elab::clauses::{Recall, Sharing};
use crate::elab::interface::new_scratch;
use crate::elab::metas::{Blame, Sides, zonk};
use crate::elab::state::{Elab, Globals, Patience, Res};
use crate::elab::terms::Aliases;
use crate::elab::*;
use crate::kernel::{Checked, Error, Job, Kernel, Meter};
use crate::nbe::{Heap, Machine, Unfolding, Value, View, catch_halt, may_be_arithmetic};
use crate::print::Style;
use crate::syntax::Mixfix;
use crate::syntax::ast::{DataKeyword, Decl, DeclKind, DefKeyword, Expr, Ident, Span};

/// Scratch memory beyond this goes back to the system after each declaration.
const KEPT_SCRATCH_BYTES: usize = 16 << 20;
/// A conversion that takes the kernel longer goes to the fast evaluator; sooner if a long one is known to be coming.
/// Each step may take stack, which in WebAssembly is small and cannot grow.
const LONG_CONVERSION_STEPS: u64 = if cfg!(target_family = "wasm") { KNOWN_LONG_STEPS } else { 20_000 };
const KNOWN_LONG_STEPS: u64 = if cfg!(target_family = "wasm") { 300 } else { 1_000 };
/// For the normal forms in the message of a `#conv` that fails.
const SHOWN_STEPS: u64 = 2_000_000;
const SHOWN_NODES: usize = 2_000;

/// An expression of a command, and its type.
type Side<'a> = (&'a Term<'a>, Value<'a>);

/// One try at a declaration.
struct Pass<'a> {
    kernel: &'a Kernel,
    arena: &'a Bump,
    heap: &'a Heap,
    limits: &'a Limits,
    namespace: &'a Namespace,
    options: Options<'a>,
    span: Span,
    holes: u32,
    optimistic: bool,
    /// Once the pass is over, it is only `Wanted` or `Granted` if the declaration has failed.
    patience: Patience,
    aliases: Aliases,
    recall: Recall,
    sharing: Sharing,
    is_kernel_only: bool,
    /// What is to enter the signature.
    accepted: Option<Checked>,
    /// A declaration in use that lets terms loop without unfolding anything.
    wild: Option<Id>,
    cycles: Vec<Cycle>,
    outcome: Outcome,
    declared: Vec<Declared>,
    /// The kernel refused it, or it failed after leaving a conversion to the kernel. So the first error is yet to be found.
    needs_careful_pass: bool,
    /// The kernel did not accept it, or found it partial where that is an error.
    is_refused: bool,
}

/// What is left of a [`Pass`].
struct Tried {
    outcome: Outcome,
    declared: Vec<Declared>,
    accepted: Option<Checked>,
    patience: Patience,
    aliases: Aliases,
    recall: Recall,
    sharing: Sharing,
    needs_careful_pass: bool,
    is_refused: bool,
}

impl Tried {
    fn is_accepted(&self) -> bool {
        let has_error = self.outcome.reports.iter().any(|report| report.level == Level::Error);
        self.accepted.is_some() && !self.is_refused && !has_error && self.declared.iter().all(|name| !name.is_broken)
    }

    fn is_whole(&self) -> bool {
        let is_whole = |decl: &crate::core::Decl| {
            !decl.wild && decl.partial.is_none_or(|why| matches!(why, Partiality::Declared | Partiality::Mentions(_)))
        };
        let mut decls = self.accepted.iter().flat_map(Checked::decls);
        self.is_accepted() && decls.all(is_whole)
    }

    fn count(&self, category: Category) -> usize {
        self.outcome.reports.iter().filter(|report| report.category == category).count()
    }
}

/// How a [`Pass`] reads.
#[derive(Clone, Copy)]
struct Manner {
    optimistic: bool,
    patience: Patience,
    aliases: Aliases,
    recall: Recall,
    sharing: Sharing,
}

impl Workspace {
    /// Checks one declaration or command, and declares its names. Imports and `#solve` are the driver's.
    pub fn declare(&mut self, namespace: &mut Namespace, decl: &Decl<'_>, options: Options<'_>) -> Outcome {
        match decl.kind {
            DeclKind::Fixity(fixity, operators) => {
                let declare = |&operator| notation::declare_fixity(namespace, options, decl, fixity, operator).err();
                return Outcome {
                    reports: operators.iter().filter_map(declare).flatten().collect(),
                    ..Outcome::default()
                };
            }
            DeclKind::Notation { fixity, form, target } => {
                let form = (form, Mixfix::new(form.name, fixity, options.names));
                let (outcome, declared) = self.passes(namespace, (&(), decl.span), options, |pass, ()| {
                    match notation::check_form(&pass.machine(), pass.namespace, options, &form, target) {
                        Ok(declared) => pass.declared.push(declared),
                        Err(report) => pass.outcome.reports.extend(report),
                    }
                });
                if !outcome.cancelled {
                    notation::declare_form(namespace, decl, form, declared.first().copied());
                }
                return outcome;
            }
            _ => {}
        }
        let before = namespace.mark();
        if let DeclKind::Variables { params, text } = decl.kind {
            namespace.declare_variables(params.iter().filter_map(|param| param.name), text);
        }
        let (mut outcome, declared) =
            self.passes(namespace, (decl, decl.span), options, |pass, decl| pass.declaration(decl));
        if options.totality == Totality::Everything {
            summary::one_error_each(&mut outcome.reports, decl);
        }
        if let DeclKind::Variables { params, .. } = decl.kind
            && (outcome.cancelled || outcome.reports.iter().any(|report| report.level == Level::Error))
        {
            namespace.roll_back(before);
            let names = params.iter().filter_map(|param| Some(Ident { name: param.name?, span: param.span }));
            names.filter(|_| !outcome.cancelled).for_each(|name| namespace.declare_failed(name));
        }
        if !outcome.cancelled {
            declared
                .into_iter()
                .for_each(|declared| namespace.declare(Declared { is_private: decl.is_private, ..declared }));
            written_names(decl).into_iter().for_each(|name| namespace.declare_failed(name));
        }
        outcome
    }

    /// Checks a closed expression, and gives `read` its normal form and its type.
    pub fn evaluate<R>(
        &mut self,
        namespace: &Namespace,
        expr: &Expr<'_>,
        options: Options<'_>,
        unsolved: Unsolved,
        read: impl for<'a> Fn(&Machine<'a>, Term<'a>, Value<'a>) -> R,
    ) -> Result<R, Outcome> {
        let mut result = None;
        let (outcome, _) = self.passes(namespace, (expr, expr.span), options, |pass, expr| {
            pass.command(
                |elab| elab.command_with(expr, unsolved).map(|id| [id]),
                |_, globals, _, [(term, ty)]| result = Some(read(globals.m, normal_form(globals.m, term), ty)),
            );
        });
        result.ok_or(outcome)
    }

    /// Tries until the answer is the one to give. A patient try only counts if it succeeds.
    fn passes<T>(
        &mut self,
        namespace: &Namespace,
        (source, span): (&T, Span),
        options: Options<'_>,
        mut work: impl for<'p> FnMut(&mut Pass<'p>, &'p T),
    ) -> (Outcome, Vec<Declared>) {
        let mut once = |manner| self.pass(namespace, (source, span), options, manner, &mut work);
        let mut manner = Manner {
            optimistic: true,
            patience: Patience::Unneeded,
            aliases: Aliases::Unmet,
            recall: Recall::Full,
            sharing: Sharing::Off,
        };
        let is_printed = options.quest.is_some() || options.explain.is_some();
        let quick = if options.quest.is_some() { manner } else { Manner { recall: Recall::MayForget, ..manner } };
        let mut tried = once(Manner { sharing: if is_printed { Sharing::Off } else { Sharing::Allowed }, ..quick });
        if tried.sharing == Sharing::HasUnpacked && !tried.is_whole() && !tried.outcome.cancelled {
            tried = once(quick);
        }
        // With all of its equations, a declaration has truer messages, and prints as it was written.
        let is_faultless = tried.is_whole() && tried.outcome.reports.is_empty();
        let is_enough = is_faultless && options.explain.is_none() || tried.outcome.cancelled;
        if tried.recall == Recall::HasForgotten && !is_enough {
            let full = once(manner);
            if full.is_accepted() || full.outcome.cancelled || !tried.is_accepted() {
                tried = full;
            }
        }
        if tried.needs_careful_pass {
            tried = once(Manner { optimistic: false, ..manner });
        }
        if tried.patience == Patience::Wanted {
            let patient = once(Manner { patience: Patience::Granted, ..manner });
            if patient.patience == Patience::Unneeded || patient.outcome.cancelled {
                (tried, manner.patience) = (patient, Patience::Granted);
            }
        }
        if tried.aliases == Aliases::Met && tried.count(Category::Termination) > 0 {
            let reduced = once(Manner { aliases: Aliases::Reduced, ..manner });
            let is_sound = reduced.accepted.is_some() && !reduced.declared.iter().any(|name| name.is_broken);
            if is_sound && reduced.count(Category::Termination) < tried.count(Category::Termination)
                || reduced.outcome.cancelled
            {
                tried = reduced;
            }
        }
        let Tried { mut outcome, declared, accepted, is_refused, .. } = tried;
        accepted.into_iter().for_each(|checked| self.kernel.admit(checked));
        summary::tidy(&mut outcome, span);
        // Acceptance must rest on the kernel's verdict, and not on a message having been written.
        let is_silent = !outcome.cancelled && outcome.reports.iter().all(|report| report.level != Level::Error);
        if is_refused && is_silent && !namespace.has_failures() {
            let report = Report::error(Category::Internal, span, "this is not accepted, but Orca cannot say why");
            outcome.reports.push(report.with_help("the missing reason is a fault in Orca".to_owned()));
        }
        outcome.reports.sort_by_key(|report| report.span.start);
        (outcome, declared)
    }

    fn pass<T>(
        &mut self,
        namespace: &Namespace,
        (source, span): (&T, Span),
        options: Options<'_>,
        manner @ Manner { optimistic, patience, aliases, recall, sharing }: Manner,
        work: &mut impl for<'p> FnMut(&mut Pass<'p>, &'p T),
    ) -> Tried {
        let limits =
            &Limits { memory_bytes: crate::system::affordable(self.limits.memory_bytes), ..self.limits.clone() };
        let (kernel, arena, heap, holes) = (&self.kernel, &self.scratch, &self.heap, self.holes);
        let (outcome, declared) = Default::default();
        let mut pass = Pass {
            kernel,
            arena,
            heap,
            limits,
            namespace,
            options,
            span,
            holes,
            optimistic,
            patience,
            aliases,
            recall,
            sharing,
            is_kernel_only: self.is_kernel_only,
            accepted: None,
            wild: None,
            cycles: Vec::new(),
            outcome,
            declared,
            needs_careful_pass: false,
            is_refused: false,
        };
        if let Err(halt) = catch_halt(|| work(&mut pass, source)) {
            pass.halted(halt);
        }
        let Pass {
            mut outcome,
            declared,
            holes,
            needs_careful_pass,
            is_refused,
            accepted,
            patience,
            aliases,
            recall,
            sharing,
            ..
        } = pass;
        if self.heap.widen_if_outrun() {
            self.scratch = new_scratch(&self.limits);
            return self.pass(namespace, (source, span), options, manner, work);
        }
        outcome.peak_bytes =
            self.heap.peak_bytes() + (self.scratch.allocated_bytes() - self.scratch.chunk_capacity()) as u64;
        self.holes = holes;
        self.heap.reset();
        if self.scratch.allocated_bytes() > KEPT_SCRATCH_BYTES {
            self.scratch = new_scratch(&self.limits)
        } else {
            self.scratch.reset()
        }
        Tried { outcome, declared, accepted, patience, aliases, recall, sharing, needs_careful_pass, is_refused }
    }
}

pub fn written_names(decl: &Decl<'_>) -> Vec<Ident> {
    match decl.kind {
        DeclKind::Data { keyword: DataKeyword::Record, members, .. } => members.iter().map(|it| it.name).collect(),
        DeclKind::Spec(members) | DeclKind::Data { members, .. } => members
            .iter()
            .flat_map(|member| [member.name].into_iter().chain(member.constructors.iter().map(|part| part.name)))
            .collect(),
        DeclKind::Def { members, .. } => members.iter().map(|member| member.name).collect(),
        _ => Vec::new(),
    }
}

fn normal_form<'a>(m: &Machine<'a>, term: &'a Term<'a>) -> Term<'a> {
    m.normalise_by_race(m.delay(term, m.empty_env()), |value| {
        m.quoter(Unfolding::Everything).value(value, m.empty_env())
    })
}

/// An open term is printed with its context, or it would not parse again.
fn standalone<'a>(globals: &Globals<'_, 'a>, term: Term<'a>, ty: Value<'a>) -> String {
    let (m, env) = (globals.m, globals.m.empty_env());
    let is_open = matches!(m.whnf(ty), View::BoxType(context, _) | View::VarType(context, _) if m.entries(context).next().is_some());
    match is_open {
        true => globals.printer(Style::default()).term(env, Term::Ann(m.alloc(term), m.alloc(m.quote(ty, env))), None),
        false => globals.printer(Style::default()).term(env, term, Some(ty)),
    }
}

fn annotated<'a>(globals: &Globals<'_, 'a>, style: Style, (term, ty): Side<'a>, is_alone: bool) -> String {
    let (m, printer) = (globals.m, globals.printer(style));
    let env = m.empty_env();
    // A name alone is taken as it is, whereas an annotation would ask for its implicit arguments.
    if let (Term::Def(id, []) | Term::Data(id, []), true) = (*term, is_alone)
        && !m.def(id).is_some_and(|def| def.lifted)
    {
        return printer.term(env, *term, Some(ty));
    }
    format!("({} : {})", printer.term(env, *term, Some(ty)), printer.term(env, m.quote(ty, env), None))
}

impl<'a> Pass<'a> {
    #[cold]
    fn halted(&mut self, halt: Halt) {
        let (message, help) = match halt {
            Halt::Cancelled => return self.outcome.cancelled = true,
            Halt::Fuel(def) => {
                let name = self
                    .kernel
                    .signature()
                    .get(def)
                    .map_or("a definition".into(), |decl| format!("`{}`", self.options.names.text(decl.name)));
                (
                    format!("the fuel of {} ran out in {name}, which is not shown to terminate", self.limits.fuel),
                    "if it does end, raise `--fuel`",
                )
            }
            Halt::Circular => (
                format!("the fuel of {} ran out under a `case` whose equations may be circular", self.limits.fuel),
                "they may say that a value is a part of itself; if they do not, raise `--fuel`",
            ),
            Halt::Numeral => (
                format!("this computes a number above {LARGEST_NUMERAL}, the largest numeral"),
                "such a number can only be unfolded one successor at a time, for as long as `--fuel` allows",
            ),
            Halt::Memory if self.limits.memory_bytes < self.heap.capacity() => (
                format!(
                    "this needs more memory than the system leaves for it, at most {} MB",
                    self.limits.memory_bytes >> 20
                ),
                "raise the system's limit, such as `ulimit -v`",
            ),
            Halt::Memory => (
                format!("this needs more than the {} MB of memory allowed", self.limits.memory_bytes >> 20),
                "raise `--max-memory`",
            ),
        };
        self.outcome.reports.push(Report::error(Category::Limit, self.span, message).with_help(help.to_owned()));
    }

    fn machine(&self) -> Machine<'a> {
        let m = Machine::new(self.kernel.signature(), self.arena, self.heap, self.limits);
        if !self.optimistic {
            m.doubt_untyped_gaps();
        }
        m
    }

    fn declaration(&mut self, decl: &'a Decl<'a>) {
        let (commands, explain) = (self.options.commands, self.options.explain);
        match decl.kind {
            DeclKind::Eval(expr) => self.command(
                |elab| elab.command(expr).map(|id| [id]),
                |outcome, globals, _, [(term, ty)]| {
                    outcome.output = match (explain, commands) {
                        (Some(style), _) => Some(format!("#eval {}", annotated(globals, style, (term, ty), true))),
                        (None, Commands::Check) => None,
                        (None, _) => {
                            let normal = normal_form(globals.m, term);
                            if commands == Commands::Draw {
                                outcome.derivations = globals.printer(Style::default()).derivations(normal, ty);
                            }
                            commands.prints().then(|| standalone(globals, normal, ty))
                        }
                    };
                },
            ),
            DeclKind::Check(expr) if self.check_name(expr) => {}
            DeclKind::Check(expr) => self.command(
                |elab| elab.command(expr).map(|id| [id]),
                |outcome, globals, _, [(term, ty)]| {
                    let (env, printer) = (globals.m.empty_env(), globals.printer(Style::default()));
                    outcome.output = match explain {
                        Some(style) => Some(format!("#check {}", annotated(globals, style, (term, ty), true))),
                        None => commands.prints().then(|| printer.term(env, globals.m.quote(ty, env), None)),
                    };
                },
            ),
            DeclKind::Conv(left, right) => self.command(
                |elab| elab.conversion(left, right),
                |outcome, globals, is_equal, [a, b]| {
                    outcome.reports.extend((!is_equal).then(|| difference(globals, left.span.to(right.span), a, b)));
                    outcome.output = explain.map(|style| {
                        format!(
                            "#conv {} = {}",
                            annotated(globals, style, a, false),
                            annotated(globals, style, b, false)
                        )
                    });
                },
            ),
            DeclKind::Spec(written) => {
                self.group("spec", Claim::default(), |elab, members| elab.specs(written, members).map(|()| None))
            }
            DeclKind::Data { keyword, partial, members: written } => {
                let (word, nature) = match keyword {
                    DataKeyword::Data => ("data", Nature::Inductive),
                    DataKeyword::Codata => ("codata", Nature::Coinductive),
                    DataKeyword::Record => ("record", Nature::Record),
                };
                self.group(word, Claim { is_theorem: false, is_partial: partial }, |elab, members| {
                    elab.datas(nature, written, members).map(|()| None)
                });
            }
            DeclKind::Def { keyword, partial, members: written } => {
                let word = ["def", "thm", "lem"][keyword as usize];
                self.group(
                    word,
                    Claim { is_theorem: keyword != DefKeyword::Def, is_partial: partial },
                    |elab, members| elab.defs(written, members),
                );
            }
            DeclKind::Variables { params, .. } => {
                self.command(|elab| elab.check_variables(params).map(|()| []), |_, _, _, []| {})
            }
            DeclKind::Fixity(..) | DeclKind::Notation { .. } | DeclKind::Import(_) | DeclKind::Solve(_) => {}
        }
    }

    /// `#check` of a family, a constant or a constructor alone shows what it was declared with.
    fn check_name(&mut self, expr: &Expr<'a>) -> bool {
        let m = self.machine();
        let globals = Globals { m: &m, namespace: self.namespace, options: self.options, group: HashMap::new() };
        let Some(id) = expr.kind.name().and_then(|name| globals.id(name)).filter(|&id| m.global_type(id).is_none())
        else {
            return false;
        };
        let ty = globals.type_text(id);
        // A constant with a closed argument cannot stand unapplied, so it has no box type.
        let is_term = m.constant(id).is_some_and(|constant| constant.ty.arguments().all(|pi| !pi.closed));
        self.outcome.output = match self.options.explain {
            Some(_) => Some(format!("#check ({})", globals.title(id))),
            None => self.options.commands.prints().then(|| if is_term { format!("|- {ty}") } else { ty }),
        };
        true
    }

    fn ask_kernel(
        &mut self,
        elab: &Elab<'_, 'a>,
        items: &[Item<'_>],
        is_declared_partial: bool,
        compared: Option<[Id; 2]>,
    ) -> Result<Checked, Error> {
        let Pass { kernel, arena, heap, limits, namespace, options, .. } = *self;
        let (signature, group, (conversions, steps, cycles)) =
            (kernel.signature(), &elab.globals.group, Default::default());
        let assistant =
            &Assistant { signature, arena, heap, limits, namespace, options, group, conversions, steps, cycles };
        let patience = if elab.metas.has_left_work_to_kernel() { KNOWN_LONG_STEPS } else { LONG_CONVERSION_STEPS };
        let (meter, patience) = (&Meter::default(), (!self.is_kernel_only).then_some(patience));
        let job = Job { arena, limits, meter, assistant, patience, is_declared_partial, compared };
        let answer = kernel.check(job, |home| copied(items, home));
        self.outcome.steps += meter.steps.get() + assistant.steps.get();
        self.outcome.long_conversions += assistant.conversions.get();
        (self.wild, self.cycles) = (meter.wild.get(), assistant.cycles.take());
        answer
    }

    /// A machine that knows the group, with the kernel's verdicts.
    fn machine_with<'b>(&self, checked: &'b Checked) -> Machine<'b>
    where
        'a: 'b,
    {
        let m = Machine::new(self.kernel.signature(), self.arena, self.heap, self.limits);
        (m.signature.next_id().0..).zip(checked.decls()).for_each(|(id, decl)| m.declare(Id(id), decl.clone()));
        self.wild.into_iter().for_each(|wild| m.beware_of(wild));
        m
    }

    /// The kernel's answer to all that was elaborated, if that had no errors. All reports so far are handed over.
    fn certify(
        &mut self,
        elab: &mut Elab<'_, 'a>,
        members: &[Member],
        claim: Claim,
        compared: Option<[Id; 2]>,
    ) -> Option<(Checked, &'a [Item<'a>])> {
        self.holes = elab.metas.last_hole();
        let (mut certified, is_complete) = (None, elab.found.failures == 0);
        if is_complete {
            let items = zonk(elab.m, &elab.found.items);
            match self.ask_kernel(elab, items, claim.is_partial || !elab.found.holes.is_empty(), compared) {
                Ok(checked) => certified = Some((checked, items)),
                Err(error) => elab.found.reports.push(verdict::refusal(elab, error, members, self.span)),
            }
            self.outcome.reports.extend(elab.clauses.unreached());
        }
        self.patience = if certified.is_some() { Patience::Unneeded } else { elab.patience };
        self.needs_careful_pass =
            certified.is_none() && self.optimistic && (is_complete || elab.metas.has_left_work_to_kernel());
        self.is_refused = certified.as_ref().is_none_or(|(checked, _)| {
            let decl = |member: &Member| checked.decls().get((member.id.0 - elab.m.signature.next_id().0) as usize);
            let is_partial = |member| decl(member).is_none_or(|decl| decl.partial.is_some());
            claim.level(self.options.totality) == Some(Level::Error) && members.iter().any(is_partial)
        });
        self.outcome.steps += elab.m.steps();
        let level = claim.level(self.options.totality).unwrap_or(Level::Warning);
        self.outcome.reports.extend(elab.found.holes.iter().map(|hole| Report { level, ..hole.clone() }));
        self.outcome.reports.append(&mut elab.found.reports);
        self.outcome.insights.append(&mut elab.found.insights);
        certified
    }

    /// If there are two expressions, `perform` is told whether the kernel finds them equal.
    fn command<const N: usize>(
        &mut self,
        elaborate: impl FnOnce(&mut Elab<'_, 'a>) -> Res<[Id; N]>,
        perform: impl for<'b> FnOnce(&mut Outcome, &Globals<'_, 'b>, bool, [Side<'b>; N]),
    ) {
        let m = self.machine();
        let mut elab = Elab {
            patience: self.patience,
            ..Elab::new(&m, self.namespace, self.options, self.holes, self.optimistic)
        };
        let ids = elaborate(&mut elab);
        elab.found.failures += u32::from(ids.is_err());
        let compared = ids.ok().and_then(|ids| ids[..].try_into().ok());
        let (Some((checked, _)), Ok(ids)) = (self.certify(&mut elab, &[], Claim::default(), compared), ids) else {
            return;
        };
        let m = &self.machine_with(&checked);
        let missing = elab.coverage_reports("case", elab.clauses.missing(), &mut self.outcome.insights);
        let level = Claim::default().level(self.options.totality).unwrap_or(Level::Warning);
        self.outcome.reports.extend(missing.into_iter().map(|report| Report { level, ..report }));
        let typed = ids.map(|id| match m.def(id) {
            Some(crate::core::Def { tree: Tree::Leaf(term), ty, .. }) => (term, m.delay(ty, m.empty_env())),
            _ => unreachable!("a command defines a term"),
        });
        let reports = self.outcome.reports.len();
        perform(
            &mut self.outcome,
            &Globals { m, namespace: self.namespace, options: self.options, group: HashMap::new() },
            checked.is_equal,
            typed,
        );
        if elab.uses_broken {
            self.outcome.reports.truncate(reports);
            self.outcome.output = None;
        }
        self.outcome.steps += m.steps();
    }

    /// `elaborate` may give the number of items that can stand in for the group if the rest of it fails.
    fn group(
        &mut self,
        keyword: &str,
        claim: Claim,
        elaborate: impl FnOnce(&mut Elab<'_, 'a>, &mut Vec<Member>) -> Res<Option<usize>>,
    ) {
        let (m, level) = (self.machine(), claim.level(self.options.totality));
        let mut elab = Elab {
            patience: self.patience,
            clauses: clauses::State::new(level.is_none(), self.optimistic),
            ..Elab::new(&m, self.namespace, self.options, self.holes, self.optimistic)
        };
        let mut members = Vec::new();
        (elab.terms.aliases, elab.clauses.recall, elab.clauses.sharing) = (self.aliases, self.recall, self.sharing);
        let headers = catch_halt(|| elaborate(&mut elab, &mut members));
        // Forgetting may be to blame for a halt too.
        (self.recall, self.sharing) = (elab.clauses.recall, elab.clauses.sharing);
        let headers = headers.unwrap_or_else(|reason| halt(reason));
        self.aliases = elab.terms.aliases;
        elab.found.failures += u32::from(headers.is_err());
        let needs_no_look = |decl: &crate::core::Decl| decl.partial.is_none() && !may_be_arithmetic(decl);
        let (checked, is_broken) = match self.certify(&mut elab, &members, claim, None) {
            Some((checked, _)) if self.options.explain.is_none() && checked.decls().iter().all(needs_no_look) => {
                (checked, elab.uses_broken)
            }
            Some((checked, items)) => {
                let m = self.machine_with(&checked);
                (m.signature.next_id().0..).zip(checked.decls()).for_each(|(id, decl)| m.recognise(Id(id), decl));
                let globals = Globals {
                    m: &m,
                    namespace: self.namespace,
                    options: self.options,
                    group: elab.globals.group.clone(),
                };
                let reports =
                    verdict::partiality(&elab, &self.cycles, &globals, &members, claim, &mut self.outcome.insights);
                // What each branch knows may show a call in a catch-all to be smaller.
                self.needs_careful_pass = elab.clauses.has_shared && !claim.is_partial && !self.cycles.is_empty();
                self.is_refused &= !verdict::has_earlier_cause(&globals, &members);
                self.outcome
                    .reports
                    .extend(reports.into_iter().filter_map(|report| Some(Report { level: level?, ..report })));
                let keyword = || if claim.is_partial { format!("partial {keyword}") } else { keyword.to_owned() };
                self.outcome.output = self.options.explain.map(|style| globals.printer(style).group(&keyword(), items));
                drop(m);
                (checked, elab.uses_broken)
            }
            None => {
                let Ok(Some(count)) = headers.map(|count| count.filter(|_| !self.needs_careful_pass)) else { return };
                let Ok(checked) = self.ask_kernel(&elab, zonk(&m, &elab.found.items[..count]), true, None) else {
                    return;
                };
                (checked, true)
            }
        };
        self.accepted = Some(checked);
        self.declared = members.iter().map(|member| Declared::new(member.name, Some(member.id), is_broken)).collect();
    }
}

fn difference<'a>(globals: &Globals<'_, 'a>, span: Span, (left, ty): Side<'a>, (right, _): Side<'a>) -> Report {
    let (m, env) = (globals.m, globals.m.empty_env());
    let [found, expected] = [left, right].map(|side| {
        let mut quoter = m.quoter(Unfolding::Everything);
        quoter.budget = SHOWN_NODES;
        let normal = catch_halt(|| m.within(SHOWN_STEPS, || quoter.value(m.delay(side, env), env)));
        m.eval(normal.ok().flatten().unwrap_or(*side), env)
    });
    let blame = Blame { span, env, sides: Sides::Command { found, expected, ty } };
    Report::error(Category::Type, span, blame.describe(globals.printer(Style::default())))
}
