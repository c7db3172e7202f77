//! Metavariables: making them, solving them by unification or by default, and replacing them by their solutions.
//!
//! Solutions and postponed work are recorded only through this folder. A task that wakes goes back to the
//! folder that postponed it.

mod defaults;
mod fresh;
mod mismatch;
mod tasks;
mod unify;
mod unsolvable;
mod zonk;

pub use fresh::{ANY_LEVEL, Floor, Hole, Origin};
pub use mismatch::{Blame, Sides};
pub use tasks::Waiting;
pub use unify::Clash;
pub use zonk::zonk;

use crate::core::MetaId;
use crate::nbe::Machine;
use fresh::MetaInfo;
use tasks::Task;

pub struct State<'a> {
    info: Vec<MetaInfo>,
    /// Those that no `finish` has accounted for yet.
    open: Vec<MetaId>,
    open_holes: Vec<Hole<'a>>,
    solved: Vec<MetaId>,
    tasks: Vec<Task<'a>>,
    last_hole: u32,
    /// Numbers tasks and boxes.
    serial: u32,
    /// Grows with each attempt that is taken back.
    generation: u32,
    /// Whether a long conversion without metavariables may be left to the kernel.
    optimistic: bool,
    left_to_kernel: bool,
}

pub struct Snapshot<'a> {
    open: usize,
    open_holes: usize,
    solved: usize,
    tasks: Vec<Task<'a>>,
}

impl<'a> State<'a> {
    pub fn new(last_hole: u32, optimistic: bool) -> Self {
        State {
            info: Vec::new(),
            open: Vec::new(),
            open_holes: Vec::new(),
            solved: Vec::new(),
            tasks: Vec::new(),
            last_hole,
            serial: 0,
            generation: 1,
            optimistic,
            left_to_kernel: false,
        }
    }

    /// How many metavariables have been made.
    pub fn count(&self) -> usize {
        self.info.len()
    }

    /// All that is postponed from now on has a greater one.
    pub fn serial(&self) -> u32 {
        self.serial
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    pub fn last_hole(&self) -> u32 {
        self.last_hole
    }

    pub fn has_left_work_to_kernel(&self) -> bool {
        self.left_to_kernel
    }

    pub fn snapshot(&self) -> Snapshot<'a> {
        Snapshot {
            open: self.open.len(),
            open_holes: self.open_holes.len(),
            solved: self.solved.len(),
            tasks: self.tasks.clone(),
        }
    }

    /// The machine must then be taken back to the same moment, as it has cached results of the solutions.
    pub fn roll_back(&mut self, m: &Machine<'a>, snapshot: &Snapshot<'a>) {
        self.solved.drain(snapshot.solved..).for_each(|meta| m.set_solution(meta, None));
        self.open.truncate(snapshot.open);
        self.open_holes.truncate(snapshot.open_holes);
        self.tasks.clone_from(&snapshot.tasks);
        self.generation += 1;
    }
}
