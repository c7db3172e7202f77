//! A second evaluator, for data: call by value, with numerals as machine integers and no thunks.
//!
//! Being strict, it may do work that is never needed, without bound. So it only ever runs beside the lazy machine, in
//! turns, and whichever finishes first gives the answer. What it does not know, such as a variable, a type, a box or
//! a partial definition, is one value *unknown*, and a result that shows none of that cannot depend on it.
//!
//! It reads the signature and nodes that are older than the race, and has a heap of its own.

mod code;
mod collect;
mod compile;
mod frames;
#[cfg(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[allow(unsafe_code)]
mod native;
#[cfg(not(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "interpreted.rs"]
mod native;
#[cfg(test)]
pub mod probe;
mod run;
mod stack;
mod steps;
mod uses;
mod word;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::heap::Tag;
use super::{Machine, Value, View};
use crate::core::Numeral;
use run::{Processor, Stop};
use word::{Kind, Word};

/// It passes its earlier turns, so that short work pays nothing.
const FIRST_TURN: u32 = if cfg!(test) { 1 } else { 6 };
/// Calls for each turn: at first about four times as long as the lazy machine's turn, and then about as long.
const CALLS_PER_TURN: [u64; 2] = [80_000, 20_000];
const FAVOURED_TURNS: u32 = 4_000;
const MOST_LIVE_BYTES: u64 = 64 << 20;
/// It leaves nearly all of the memory limit to the lazy machine.
const SHARE_OF_MEMORY: u64 = 32;
const MOST_NESTED_TYPES: u32 = 3;

/// The strict evaluator is done, so the lazy work is given up.
struct Overtaken;

#[derive(Default)]
pub(super) struct State<'a>(RefCell<Option<Race<'a>>>);

struct Race<'a> {
    /// In groups of `width`, each of which is of use only if all of it is data.
    goals: Vec<Value<'a>>,
    width: usize,
    turns: u32,
    runner: Option<Processor>,
    /// For the goals so far, where the processor keeps each result that is data.
    results: Vec<Option<usize>>,
}

struct Won<'a> {
    goals: Vec<Value<'a>>,
    results: Vec<Option<usize>>,
    processor: Processor,
}

impl<'a> Machine<'a> {
    /// Conversion, for one that is known to be long. Nothing may be assumed or solved meanwhile.
    pub fn equal_by_race(&self, left: Value<'a>, right: Value<'a>) -> bool {
        let mut goals = Vec::new();
        self.find_pairs([left, right], MOST_NESTED_TYPES, &mut goals);
        self.raced(goals, 2, || self.equal_values(left, right)).unwrap_or_else(|won| {
            let Won { goals, results, processor, .. } = *won;
            goals.chunks(2).zip(results.chunks(2)).all(|(sides, results)| match *results {
                [Some(this), Some(that)] => processor.are_equal(processor.kept(this), processor.kept(that)),
                _ => self.equal_values(sides[0], sides[1]),
            })
        })
    }

    /// The parts in which two types may differ, or else the two themselves. The two are equal just if all those are.
    fn find_pairs(&self, sides: [Value<'a>; 2], depth: u32, goals: &mut Vec<Value<'a>>) {
        if self.look_alike(sides[0], sides[1], 3) {
            return;
        }
        match sides.map(|side| self.fold(side).view()) {
            [View::Data(a, these), View::Data(b, those)] if depth > 0 && (a, these.len()) == (b, those.len()) => {
                these.iter().zip(those).for_each(|(&this, &that)| self.find_pairs([this, that], depth - 1, goals));
            }
            _ => goals.extend(sides.map(|side| self.fold(side))),
        }
    }

    /// Gives `read`, which is going to evaluate all of it, the value or an equal one. It may be begun twice.
    pub fn normalise_by_race<R>(&self, value: Value<'a>, read: impl Fn(Value<'a>) -> R) -> R {
        self.raced(vec![value], 1, || read(value)).unwrap_or_else(|won| {
            let result = won.results[0].map(|kept| self.read_back(won.processor.kept(kept), &won.processor));
            drop(won);
            read(result.unwrap_or(value))
        })
    }

    /// The result of `work`, unless the strict evaluator is done first.
    fn raced<R>(&self, goals: Vec<Value<'a>>, width: usize, work: impl FnOnce() -> R) -> Result<R, Box<Won<'a>>> {
        let restart = self.restart_point();
        self.race.0.replace(Some(Race { goals, width, turns: 0, runner: None, results: Vec::new() }));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            self.take_turn();
            work()
        }));
        let race = self.race.0.take();
        outcome.map_err(|payload| match race {
            Some(Race { goals, results, runner: Some(processor), .. }) if payload.is::<Overtaken>() => {
                self.restart_at(restart);
                #[cfg(test)]
                probe::RESULTS.set(probe::RESULTS.get() + 1);
                Box::new(Won { goals, results, processor })
            }
            _ => resume_unwind(payload),
        })
    }

    /// Gives the strict evaluator its turn, if there is a race.
    pub(super) fn take_turn(&self) {
        let mut state = self.race.0.borrow_mut();
        let Some(race) = state.as_mut() else { return };
        race.turns += 1;
        if race.turns < FIRST_TURN {
            return;
        }
        match self.run_goals(race) {
            None => {}
            Some(false) => *state = None,
            Some(true) => {
                drop(state);
                resume_unwind(Box::new(Overtaken));
            }
        }
    }

    /// Once it is done, says whether that was of any use.
    fn run_goals(&self, race: &mut Race<'a>) -> Option<bool> {
        // The lazy machine may have found by now that a goal is no data.
        let may_be_data = |goal: &Value<'a>| {
            let known = goal.latest();
            matches!(known.tag(), Tag::Thunk | Tag::Call | Tag::Numeral | Tag::Con | Tag::Var) && !known.is_function()
        };
        while race.results.len() < race.goals.len() {
            let (next, first) = (race.results.len(), race.results.len() / race.width * race.width);
            let is_running = race.runner.as_ref().is_some_and(Processor::is_running);
            let is_hopeless =
                race.results[first..].contains(&None) || !race.goals[first..][..race.width].iter().all(may_be_data);
            if is_hopeless && !is_running {
                race.results.push(None);
                continue;
            }
            let most_bytes = MOST_LIVE_BYTES.min(self.limits.memory_bytes / SHARE_OF_MEMORY);
            let processor = race.runner.get_or_insert_with(|| {
                Processor::new(compile::program(self, &race.goals), most_bytes as usize / size_of::<Word>())
            });
            match processor.run(next, CALLS_PER_TURN[usize::from(race.turns > FAVOURED_TURNS)]) {
                Stop::Paused => return None,
                Stop::Finished(word) => race.results.push(processor.is_data(word).then(|| processor.keep(word))),
                Stop::Exhausted => return Some(false),
            }
        }
        Some(race.results.chunks(race.width).any(|group| !group.contains(&None)))
    }

    /// What is shared stays shared.
    fn read_back(&self, root: Word, processor: &Processor) -> Value<'a> {
        let mut built = vec![None; processor.words_in_use()];
        let known = |word: Word, built: &[Option<Value<'a>>]| match word.kind() {
            Kind::Pointer(address) => built[address],
            Kind::Numeral(of, value) => Some(self.numeral(Numeral { value, ..processor.program.numerals[of] })),
            _ => Some(self.con_value(word.constructor(), 0, |_| unreachable!())),
        };
        let mut todo = vec![root];
        while let Some(&word) = todo.last() {
            self.tick();
            let Kind::Pointer(address) = word.kind() else { break };
            let (header, fields) = processor.object(address);
            let is_missing = |field: &&Word| matches!(field.kind(), Kind::Pointer(at) if built[at].is_none());
            match fields.iter().find(is_missing) {
                Some(&field) => todo.push(field),
                None => {
                    let field = |place: usize| known(fields[place], &built).expect("none is missing");
                    built[address] = Some(self.con_value(header.constructor(), fields.len(), field));
                    todo.pop();
                }
            }
        }
        known(root, &built).expect("it has been built")
    }
}
