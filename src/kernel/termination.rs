//! Size-change termination: every way of calling round in a cycle must make some argument smaller.

use super::{size::Sizes, *};

/// Past this many composed calls, termination counts as not shown.
const MOST_PATHS: usize = 100_000;

pub struct Call<'a> {
    pub world: World<'a>,
    /// The caller on its patterns, and the call.
    pub from: (Id, &'a [Value<'a>]),
    pub to: (Id, &'a [Value<'a>]),
    pub path: Path<'a>,
    /// The observations that it stands under, less those applied to it, unless the guard is lost.
    pub guard: Option<u32>,
    /// It is a whole leaf, so the caller's further arguments go to it.
    pub is_result: bool,
}

/// The position of the one measure that is no argument: how deep the result is observed.
const DEPTH: u32 = u32::MAX;

/// The caller's position, the callee's position, and whether the size drops. Sorted.
type Changes<'a> = &'a [(u32, u32, bool)];

/// The values whose sizes are followed, by position. The even ones are the arguments. A lifted `case` also counts
/// the definitions that it starts with, which restate the arguments of the function that it was lifted from.
fn measures<'a>(w: World<'a>, (def, args): (Id, &[Value<'a>])) -> Vec<(u32, Value<'a>)> {
    let mut found: Vec<_> = (0..).step_by(2).zip(args.iter().copied()).collect();
    let (mut tree, params) = match w.def(def).filter(|def| def.lifted).map(|def| &def.tree) {
        Some(&Tree::Intro(binders, body)) if binders.len() <= args.len() => (body, &args[..binders.len()]),
        tree => (tree.unwrap_or(&Tree::Missing), &[][..]),
    };
    let mut env = w.push_all(Env::EMPTY, params);
    while let Tree::Let(binding, body) = tree {
        let value = w.delay(&binding.value, env);
        found.push((2 * (found.len() - args.len()) as u32 + 1, value));
        (env, tree) = (w.push(env, value), body);
    }
    found
}

/// size-call, size-alias, size-guard. No call has more than `most` arguments on either side.
fn changes<'a>(call: &Call<'a>, (most, is_corecursive): (usize, bool), is_thorough: bool) -> Changes<'a> {
    let &Call { world: w, from, to, guard, is_result, .. } = call;
    let further = (0..most.saturating_sub(to.1.len())).filter(|_| is_result);
    let further = further.map(|place| (2 * (from.1.len() + place) as u32, 2 * (to.1.len() + place) as u32, false));
    let (sizes, targets, mut changes) = (Sizes::new(w), measures(w, to), Vec::from_iter(further));
    for (from, param) in measures(w, from) {
        let targets = targets.iter().filter(|&&(to, _)| is_thorough || to == from);
        changes.extend(targets.filter_map(|&(to, target)| Some((from, to, sizes.compare(target, param)?))));
    }
    changes.extend(guard.filter(|_| is_corecursive).map(|guard| (DEPTH, DEPTH, guard > 0)));
    changes.sort_unstable();
    w.slice(changes)
}

fn compose(first: Changes<'_>, second: Changes<'_>) -> Vec<(u32, u32, bool)> {
    let pairs = first.iter().flat_map(|a| second.iter().filter(|b| a.1 == b.0).map(|b| (a.0, b.1, a.2 || b.2)));
    let mut changes: Vec<_> = pairs.collect();
    changes.sort_unstable_by_key(|&(from, to, drops)| (from, to, !drops));
    changes.dedup_by_key(|change| (change.0, change.1));
    changes
}

/// size-change: the definitions that lie on a cycle on which nothing gets smaller, or whose search was given up.
/// Round 0 compares each argument only with the pattern in its own place. Rounds 0 and 1 look at each cycle only from
/// its first definition, which is enough if none loops.
pub fn looping<'a>(m: &Machine<'a>, calls: &[Call<'a>], round: u32) -> HashSet<Id> {
    let (mut by_caller, mut known, mut looping) = (HashMap::<Id, Vec<_>>::new(), HashSet::new(), HashSet::new());
    let most = calls.iter().map(|call| call.from.1.len().max(call.to.1.len())).max().unwrap_or(0);
    let group = (most, calls.iter().any(|call| call.guard > Some(0)));
    let callers = HashSet::<Id>::from_iter(calls.iter().map(|call| call.from.0));
    let edges = calls.iter().filter(|call| callers.contains(&call.to.0));
    // Each path is its start and its changes, then an earlier path, if any, and one more call.
    let mut paths = Vec::from_iter(edges.map(|it| (it.from.0, changes(it, group, round > 0), None::<usize>, it)));
    // An argument that no call lets grow drops finitely often, so no call that drops it is in an endless run.
    for place in (0..2 * most as u32).step_by(2) {
        let is_kept = paths.iter().all(|path| path.1.binary_search_by_key(&(place, place), |it| (it.0, it.1)).is_ok());
        paths.retain(|path| !is_kept || path.1.binary_search(&(place, place, true)).is_err());
    }
    paths.retain(|&(start, changes, _, call)| known.insert((start, call.to.0, changes)));
    paths.iter().for_each(|&(start, changes, _, call)| by_caller.entry(start).or_default().push((call, changes)));
    let firsts: HashSet<_> = calls.iter().filter(|call| call.to.0 <= call.from.0).map(|call| call.to.0).collect();
    for next in 0.. {
        let Some((start, changes, _, &Call { to: (end, _), .. })) = paths.get(next).cloned() else { break };
        let is_decreasing = changes.iter().any(|&(from, to, drops)| from == to && drops);
        let loops = start == end && !is_decreasing && compose(changes, changes) == changes;
        if (loops || paths.len() > MOST_PATHS) && looping.insert(start) {
            if round < 2 {
                return self::looping(m, calls, round + 1);
            }
            let back = Vec::from_iter(std::iter::successors(Some(next), |&path| paths[path].2));
            m.job.assistant.note_cycle(&Vec::from_iter(back.into_iter().rev().map(|path| paths[path].3)), !loops);
        }
        let goes_on = !looping.contains(&start) && (round == 2 || start <= end && firsts.contains(&start));
        for &(call, step) in by_caller.get(&end).filter(|_| goes_on).into_iter().flatten() {
            let longer = m.deep(|| compose(changes, step));
            let new = (!known.contains(&(start, call.to.0, &longer[..]))).then(|| m.joined(&longer, &[]));
            known.extend(new.map(|longer| (start, call.to.0, longer)));
            paths.extend(new.map(|longer| (start, longer, Some(next), call)));
        }
    }
    looping
}
