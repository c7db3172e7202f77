//! Size-change termination: every way of calling round in a cycle must make some argument smaller.

use hashbrown::{HashMap, HashSet};

use super::size::{Change, compare};
use super::typing::Checker;
use crate::core::{Id, Term, Tree};
use crate::nbe::{Env, Machine, Unfolding, Value};

/// Past this many composed calls, termination counts as not shown.
const MOST_PATHS: usize = 100_000;
const REPORTED_NODES: usize = 200;

#[derive(Clone)]
pub struct RecursiveCall<'a> {
    pub caller: Id,
    pub callee: Id,
    /// The caller on its patterns, and the call, for messages.
    pub from: Term<'a>,
    pub to: Term<'a>,
    pub env: Env<'a>,
    /// It stands for a search that was given up, and not for a cycle that was found.
    pub is_undecided: bool,
    changes: Changes,
}

/// The caller's position, the callee's position, and whether the size drops. Sorted.
type Changes = Vec<(u32, u32, bool)>;

/// The values whose sizes are followed. A lifted `case` also counts the definitions that it starts with, which
/// restate the arguments of the function that it was lifted from.
fn measures<'a>(m: &Machine<'a>, def: Id, tree: Option<&'a Tree<'a>>, args: &[Value<'a>]) -> Vec<Value<'a>> {
    let (true, Some(mut tree)) = (m.def(def).is_some_and(|def| def.lifted), tree) else { return args.to_vec() };
    let mut count = 0;
    if let Tree::Intro(binders, body) = tree {
        (count, tree) = (binders.len(), body);
    }
    let Some(params) = args.get(..count) else { return Vec::new() };
    let (mut found, mut env) = (params.to_vec(), m.push_all(m.empty_env(), params));
    while let Tree::Let(binding, body) = tree {
        let value = m.delay(&binding.value, env);
        found.push(value);
        (env, tree) = (m.push(env, value), body);
    }
    found
}

impl<'a> Checker<'_, 'a> {
    pub fn note_call(&mut self, env: Env<'a>, callee: Id, args: &'a [Term<'a>]) {
        let m = self.m;
        let args: Vec<_> = args.iter().map(|arg| m.delay(arg, env)).collect();
        // A lifted callee's positions are only known once it has its tree.
        let is_unknown = m.def(callee).is_some_and(|def| def.lifted && matches!(def.tree, Tree::Missing));
        let targets =
            if is_unknown { Vec::new() } else { measures(m, callee, m.def(callee).map(|def| &def.tree), &args) };
        let mut changes = Changes::new();
        for (&param, from) in measures(m, self.owner, self.tree, &self.params).iter().zip(0..) {
            for (&target, to) in targets.iter().zip(0..) {
                match compare(m, target, param) {
                    Change::Unknown => {}
                    change => changes.push((from, to, change == Change::Smaller)),
                }
            }
        }
        let show = |def, args: &[Value<'a>]| {
            let mut quoter = m.quoter(Unfolding::Nothing);
            quoter.budget = REPORTED_NODES;
            Term::Def(def, m.arena.alloc_slice_fill_iter(args.iter().map(|&arg| quoter.value(arg, env))))
        };
        let (from, to) = (show(self.owner, &self.params), show(callee, &args));
        self.calls.push(RecursiveCall { caller: self.owner, callee, from, to, env, is_undecided: false, changes });
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Path {
    from: Id,
    to: Id,
    changes: Changes,
}

fn compose(first: &Changes, second: &Changes) -> Changes {
    let mut changes: Changes = first
        .iter()
        .flat_map(|&(from, via, a)| {
            second.iter().filter(move |next| next.0 == via).map(move |&(_, to, b)| (from, to, a || b))
        })
        .collect();
    changes.sort_unstable_by_key(|&(from, to, drops)| (from, to, !drops));
    changes.dedup_by_key(|change| (change.0, change.1));
    changes
}

/// One offending cycle for each definition that lies on one.
pub(super) fn offending_cycles<'a>(calls: &[RecursiveCall<'a>]) -> Vec<Vec<RecursiveCall<'a>>> {
    let mut by_caller: HashMap<Id, Vec<usize>> = HashMap::new();
    // Each path is an earlier path, if any, and then one call.
    let mut paths: Vec<(Path, Option<usize>, usize)> = Vec::new();
    let mut known = HashSet::new();
    for (index, call) in calls.iter().enumerate() {
        let path = Path { from: call.caller, to: call.callee, changes: call.changes.clone() };
        if known.insert(path.clone()) {
            by_caller.entry(call.caller).or_default().push(index);
            paths.push((path, None, index));
        }
    }
    let mut offenders: Vec<(Id, usize, bool)> = Vec::new();
    let mut next = 0;
    while let Some((path, ..)) = paths.get(next).cloned() {
        let is_decreasing = path.changes.iter().any(|&(from, to, drops)| from == to && drops);
        let loops = path.from == path.to && !is_decreasing && compose(&path.changes, &path.changes) == path.changes;
        if offenders.iter().all(|&(def, ..)| def != path.from) {
            if loops || paths.len() > MOST_PATHS {
                offenders.push((path.from, next, !loops));
            }
            for &index in by_caller.get(&path.to).into_iter().flatten() {
                let longer = Path {
                    from: path.from,
                    to: calls[index].callee,
                    changes: compose(&path.changes, &calls[index].changes),
                };
                if known.insert(longer.clone()) {
                    paths.push((longer, Some(next), index));
                }
            }
        }
        next += 1;
    }
    let cycle = |&(_, last, is_undecided): &(Id, usize, bool)| {
        let mut steps: Vec<_> =
            std::iter::successors(Some(last), |&path| paths[path].1).map(|path| calls[paths[path].2].clone()).collect();
        steps.reverse();
        steps[0].is_undecided = is_undecided;
        steps
    };
    offenders.iter().map(cycle).collect()
}
