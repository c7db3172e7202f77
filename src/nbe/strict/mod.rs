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
mod run;
mod uses;
mod word;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::heap::{Lazy, Tag};
use super::{Machine, Value, View};
use crate::core::Numeral;
use code::Program;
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
const MOST_GOALS: usize = 16;

/// The strict evaluator has a result, so the lazy work is to start again.
struct Overtaken;

#[cfg(test)]
thread_local!(static RESULTS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

/// How often it has won on this thread, so that a test can tell what it has tested.
#[cfg(test)]
pub fn strict_results() -> u64 {
    RESULTS.get()
}

#[derive(Default)]
pub(super) struct State<'a>(RefCell<Option<Race<'a>>>);

struct Race<'a> {
    /// The suspensions that are still to be tried, the next one last.
    goals: Vec<Value<'a>>,
    turns: u32,
    runner: Option<(Program, Processor)>,
    result: Option<Word>,
}

impl<'a> Machine<'a> {
    /// Conversion, for one that is known to be long. Nothing may be assumed or solved meanwhile.
    pub fn equal_by_race(&self, left: Value<'a>, right: Value<'a>) -> bool {
        let mut goals = Vec::new();
        self.find_goals(left, right, &mut goals);
        self.raced(goals, || self.equal_values(left, right))
    }

    /// The parts in which two types differ, or else the two themselves.
    fn find_goals(&self, left: Value<'a>, right: Value<'a>, goals: &mut Vec<Value<'a>>) {
        if goals.len() >= MOST_GOALS || self.look_alike(left, right, 3) {
            return;
        }
        let (left, right) = (self.fold(left), self.fold(right));
        match (left.view(), right.view()) {
            (View::Data(a, these), View::Data(b, those)) if a == b => {
                these.iter().zip(those).for_each(|(&this, &that)| self.deep(|| self.find_goals(this, that, goals)));
            }
            _ => [left, right].into_iter().for_each(|side| self.add_goal(side, goals)),
        }
    }

    fn add_goal(&self, value: Value<'a>, goals: &mut Vec<Value<'a>>) {
        match value.tag() {
            _ if goals.len() >= MOST_GOALS || goals.contains(&value) => {}
            Tag::Thunk | Tag::Call => goals.push(value),
            Tag::Con if let View::Con(_, fields) = value.view() => {
                fields.iter().for_each(|&field| self.deep(|| self.add_goal(field, goals)));
            }
            _ => {}
        }
    }

    /// Does `work`, which is going to evaluate all of the value, and may be begun more than once.
    pub fn normalise_by_race<R>(&self, value: Value<'a>, work: impl Fn() -> R) -> R {
        let mut goals = Vec::new();
        self.add_goal(value, &mut goals);
        self.raced(goals, work)
    }

    fn raced<R>(&self, mut goals: Vec<Value<'a>>, work: impl Fn() -> R) -> R {
        goals.reverse();
        let mut race = Race { goals, turns: 0, runner: None, result: None };
        loop {
            let restart = self.restart_point();
            self.race.0.replace(Some(race));
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                self.take_turn();
                work()
            }));
            race = self.race.0.take().expect("a race is not nested");
            match outcome {
                Ok(result) => return result,
                Err(payload) if payload.is::<Overtaken>() => self.restart_at(restart),
                Err(payload) => resume_unwind(payload),
            }
            if let (Some(goal), Some(word), Some((program, processor))) =
                (race.goals.pop(), race.result.take(), &race.runner)
            {
                #[cfg(test)]
                RESULTS.set(RESULTS.get() + 1);
                let result = self.read_back(word, program, processor);
                self.heap.cache_within(self.heap.region(), Lazy::new(goal), result);
            }
        }
    }

    /// Gives the strict evaluator its turn, if there is a race.
    pub(super) fn take_turn(&self) {
        let mut state = self.race.0.borrow_mut();
        let Some(race) = state.as_mut().filter(|race| !race.goals.is_empty()) else { return };
        race.turns += 1;
        if race.turns < FIRST_TURN {
            return;
        }
        // The lazy machine may have found by now that a goal is no data.
        let is_data =
            |goal: &Value<'a>| matches!(goal.latest().tag(), Tag::Thunk | Tag::Call | Tag::Numeral | Tag::Con);
        if race.runner.is_none() {
            race.goals.retain(|goal| is_data(goal) && !goal.latest().is_function());
        }
        if race.goals.is_empty() {
            return;
        }
        let most_bytes = MOST_LIVE_BYTES.min(self.limits.memory_bytes / SHARE_OF_MEMORY);
        let (program, processor) = race.runner.get_or_insert_with(|| {
            let program = compile::program(self, &race.goals);
            let processor = Processor::new(&program, most_bytes as usize / size_of::<Word>());
            (program, processor)
        });
        let calls = CALLS_PER_TURN[usize::from(race.turns > FAVOURED_TURNS)];
        match processor.run(program, program.goals[race.goals.len() - 1], calls) {
            Stop::Paused => {}
            Stop::Finished(word) if processor.is_data(word) => {
                race.result = Some(word);
                drop(state);
                resume_unwind(Box::new(Overtaken));
            }
            Stop::Finished(_) => drop(race.goals.pop()),
            Stop::Exhausted => (race.goals, race.runner) = (Vec::new(), None),
        }
    }

    /// What is shared stays shared.
    fn read_back(&self, root: Word, program: &Program, processor: &Processor) -> Value<'a> {
        let mut built = vec![None; processor.words_in_use()];
        let known = |word: Word, built: &[Option<Value<'a>>]| match word.kind() {
            Kind::Pointer(address) => built[address],
            Kind::Numeral(of, value) => Some(self.numeral(Numeral { value, ..program.numerals[of] })),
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
