//! Runs strict code in turns, and reads its results.

use super::code::Program;
use super::collect::Heap;
use super::native::Native;
use super::stack::Stack;
use super::steps::{Need, State, Step};
use super::word::{Kind, Word};
use crate::core::LARGEST_NUMERAL;

pub enum Stop {
    Paused,
    Finished(Word),
    /// It needs too much memory.
    Exhausted,
}

pub struct Processor {
    pub program: Program,
    steps: Vec<Step>,
    native: Native,
    state: State,
    /// The next step, while a goal is being run.
    place: Option<usize>,
    most_words: usize,
}

impl Processor {
    pub fn new(program: Program, most_words: usize) -> Processor {
        let state = State {
            heap: Heap::new(),
            stack: Stack::new(),
            base: 0,
            constants: vec![Word::UNSET; program.entries.len()],
            entries: program.entries.clone(),
            tables: program.tables.clone(),
            calls: 0,
            need: (Need::Pause, 0),
        };
        let steps = (0..program.code.len()).map(|place| Step::new(&program.code, place)).collect();
        Processor { native: Native::new(&program), program, steps, state, place: None, most_words }
    }

    pub fn words_in_use(&self) -> usize {
        self.state.heap.next
    }

    pub fn object(&self, address: usize) -> (Word, &[Word]) {
        let header = self.state.heap.words[address];
        (header, &self.state.heap.words[address + 1..][..header.parts().into()])
    }

    /// Whether the value is constructors and numerals all through.
    pub fn is_data(&self, root: Word) -> bool {
        let (mut todo, mut seen) = (vec![root], vec![false; self.state.heap.next]);
        while let Some(word) = todo.pop() {
            match word.kind() {
                Kind::Pointer(address) if !std::mem::replace(&mut seen[address], true) => {
                    let (header, fields) = self.object(address);
                    todo.extend(fields.iter().chain([&header]));
                }
                Kind::Pointer(_) => {}
                Kind::Numeral(_, value) if value <= LARGEST_NUMERAL => {}
                Kind::Header if word.lacks() == 0 => {}
                _ => return false,
            }
        }
        true
    }

    /// For two values that are data. Parts that have been taken for equal are not compared again, however they are shared.
    pub fn are_equal(&self, left: Word, right: Word) -> bool {
        let (mut todo, mut leaders) = (vec![(left, right)], Vec::from_iter(0..self.state.heap.next));
        while let Some((left, right)) = todo.pop() {
            let (Some(this), Some(that)) = (left.address(), right.address()) else {
                if left != right {
                    return false;
                }
                continue;
            };
            let [leader, other] = [this, that].map(|mut address| {
                while leaders[address] != address {
                    leaders[address] = leaders[leaders[address]];
                    address = leaders[address];
                }
                address
            });
            if leader != other {
                leaders[leader] = other;
                let ((a, these), (b, those)) = (self.object(this), self.object(that));
                todo.extend(these.iter().copied().zip(those.iter().copied()).chain([(a, b)]));
            }
        }
        true
    }

    /// Holds on to a value through later collections.
    pub fn keep(&mut self, word: Word) -> usize {
        self.state.constants.push(word);
        self.state.constants.len() - 1
    }

    pub fn kept(&self, place: usize) -> Word {
        self.state.constants[place]
    }

    pub fn is_running(&self) -> bool {
        self.place.is_some()
    }

    /// Goes on for as long as interpreting this many calls takes, from the start of the goal unless it was paused.
    pub fn run(&mut self, goal: usize, calls: u64) -> Stop {
        let (state, calls) = (&mut self.state, self.native.begin_turn(calls));
        state.calls = calls;
        let mut place = self.place.take().unwrap_or_else(|| {
            state.stack.top[0] = Word::link(Program::FINISH, 0);
            state.entries[goal] as usize
        });
        loop {
            let need;
            (need, place) = self.native.execute(&self.program, &self.steps, state, place);
            match need {
                Need::Pause => {
                    self.place = Some(place);
                    return Stop::Paused;
                }
                Need::Finish => {
                    #[cfg(test)]
                    super::probe::CALLS.set(super::probe::CALLS.get() + calls - state.calls);
                    return Stop::Finished(state.stack.top[0]);
                }
                Need::Stack if state.stack.words_set_aside() > self.most_words => return Stop::Exhausted,
                Need::Stack => state.base = state.stack.set_aside(state.base),
                Need::Restore => {
                    let result = state.stack.top[0];
                    (state.base, place) = (state.stack.restore(), Program::RETURN);
                    state.stack.top[usize::from(state.base) + 1] = result;
                }
                Need::Heap(live) => {
                    let roots = state.stack.roots(usize::from(state.base) + usize::from(live), state.heap.is_full());
                    if !state.heap.collect(roots, &mut state.constants, self.most_words) {
                        return Stop::Exhausted;
                    }
                }
            }
        }
    }
}
