//! The evaluator's stacks. They are data, so depth costs no native stack, and they are all its roots.

use super::code::Routine;
use super::run::Matching;
use crate::core::{Split, Term};
use crate::nbe::heap::{Mover, Node, Roots};
use crate::nbe::{Env, Value};

#[derive(Clone, Copy)]
#[repr(u8)]
pub(in crate::nbe) enum Resume<'a> {
    Update(Value<'a>),
    Select(&'a Split<'a>, Matching<'a>),
    Switch(&'a Routine<'a>, Env<'a>),
    /// A body that waits while one of its variables is evaluated ahead of need.
    Body(&'a Term<'a>, Env<'a>),
    /// The same, in decoded code.
    Ahead(&'a Routine<'a>, Env<'a>),
}

#[derive(Clone, Copy)]
pub(in crate::nbe) struct Frame<'a> {
    pub resume: Resume<'a>,
    /// The `base` to go back to.
    pub base: usize,
}

#[derive(Default)]
pub(in crate::nbe) struct Stacks<'a> {
    /// The next argument is on top.
    pub args: Vec<Value<'a>>,
    pub frames: Vec<Frame<'a>>,
    /// Room for a conversion's work, kept here to be used again.
    pub pairs: Vec<(Node<'a>, Node<'a>)>,
}

impl Stacks<'_> {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.args[..]) + size_of_val(&self.frames[..])
    }
}

pub(in crate::nbe) struct RunRoots<'r, 'a> {
    pub env: Env<'a>,
    pub stacks: &'r mut Stacks<'a>,
    pub base: usize,
}

impl<'a> Roots<'a> for RunRoots<'_, 'a> {
    fn trace(&mut self, mover: &mut Mover) -> usize {
        mover.keep(&mut self.env);
        self.stacks.args.iter_mut().for_each(|arg| mover.keep(arg));
        let mut inner_base = self.base;
        for frame in self.stacks.frames.iter_mut().rev() {
            match &mut frame.resume {
                Resume::Select(_, Matching { env, .. })
                | Resume::Switch(_, env)
                | Resume::Body(_, env)
                | Resume::Ahead(_, env) => mover.keep(env),
                Resume::Update(lazy) if frame.base != inner_base => mover.keep(lazy),
                Resume::Update(_) => {}
            }
            inner_base = frame.base;
        }
        self.stacks.bytes()
    }

    /// A thunk that nothing else can reach needs no update, so a loop through tail thunks keeps its stack flat.
    fn drop_dead(&mut self, mover: &Mover) {
        let (frames, mut kept) = (&mut self.stacks.frames, 0);
        for index in 0..frames.len() {
            let mut frame = frames[index];
            let inner_base = frames.get(index + 1).map_or(self.base, |inner| inner.base);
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
