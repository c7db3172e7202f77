//! The evaluator's stacks. They are data, so depth costs no native stack, and they are all its roots.

use super::code::Routine;
use super::run::Matching;
use crate::core::{Split, Term};
use crate::nbe::heap::{Lazy, Mover, PackedPair};
use crate::nbe::{Env, Value};

#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Resume<'a> {
    Update(Lazy<'a>),
    Select(&'a Split<'a>, Matching<'a>),
    Switch(&'a Routine<'a>, Env<'a>),
    /// A body that waits while one of its variables is evaluated ahead of need.
    Body(&'a Term<'a>, Env<'a>),
    /// The same, in decoded code.
    Ahead(&'a Routine<'a>, Env<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub resume: Resume<'a>,
    /// The `base` to go back to.
    pub base: usize,
}

/// Between two runs, they hold nothing that will be read.
#[derive(Default)]
pub(in crate::nbe) struct Stacks<'a> {
    /// The next argument is on top.
    pub(super) args: Vec<Value<'a>>,
    pub(super) frames: Vec<Frame<'a>>,
    /// Room for a conversion's work, kept here to be used again.
    pub pairs: Vec<PackedPair<'a>>,
}

impl<'a> Stacks<'a> {
    /// Every run starts here, so none can see what an earlier one left.
    #[inline(always)]
    pub(super) fn start_with(&mut self, args: &[Value<'a>]) {
        self.frames.clear();
        self.args.clear();
        self.args.extend(args.iter().rev());
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.args[..]) + size_of_val(&self.frames[..])
    }

    /// `base` is that of the innermost step.
    pub(super) fn trace(&mut self, base: usize, mover: &mut Mover) {
        self.args.iter_mut().for_each(|arg| mover.keep(arg));
        let mut inner_base = base;
        for frame in self.frames.iter_mut().rev() {
            match &mut frame.resume {
                Resume::Select(_, Matching { env, .. })
                | Resume::Switch(_, env)
                | Resume::Body(_, env)
                | Resume::Ahead(_, env) => mover.keep(env),
                Resume::Update(lazy) if frame.base != inner_base => mover.keep_lazy(lazy),
                Resume::Update(_) => {}
            }
            inner_base = frame.base;
        }
    }

    /// A thunk that nothing else can reach needs no update, so a loop through tail thunks keeps its stack flat.
    pub(super) fn drop_dead(&mut self, base: usize, mover: &Mover) {
        let (frames, mut kept) = (&mut self.frames, 0);
        for index in 0..frames.len() {
            let mut frame = frames[index];
            let inner_base = frames.get(index + 1).map_or(base, |inner| inner.base);
            if let Resume::Update(lazy) = &mut frame.resume
                && frame.base == inner_base
            {
                let Some(moved) = mover.survivor(*lazy) else { continue };
                *lazy = moved;
            }
            frames[kept] = frame;
            kept += 1;
        }
        frames.truncate(kept);
    }
}
