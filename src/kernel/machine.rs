//! What all the work on one group shares: its declarations so far, its memory, and its limits.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::*;

/// How many steps pass between two looks at the limits.
const POLL_INTERVAL: u64 = 1024;
const WILD_FUEL_PER_POLL: u64 = POLL_INTERVAL / 16;

/// A step budget ran out. It never gets past the `within` that set it.
struct OverBudget;

/// Unlike hashbrown's own, it may be dropped while its values still point to the machine.
type Table<K, T> = RefCell<std::collections::HashMap<K, T, hashbrown::DefaultHashBuilder>>;

pub struct Machine<'a> {
    pub signature: &'a Signature,
    pub job: Job<'a>,
    /// The group's declarations. Their ids follow the signature's.
    pub pending: Table<Id, &'a Decl<'a>>,
    /// One value for each total definition or type without arguments, so that it is computed once.
    pub constants: Table<Id, Value<'a>>,
    /// What `classifier`, `reached` and `includes` have given.
    pub classifiers: Table<Id, LfTy<'a>>,
    pub closures: Table<&'a [Edge], Relevant<'a>>,
    pub inclusions: Table<([*const [Alternative<'a>]; 2], usize), ()>,
}

#[derive(Default)]
pub struct Meter {
    pub steps: Cell<u64>,
    pub variables: Cell<u64>,
    /// A declaration in use that lets terms loop without unfolding anything. From then on, all steps burn fuel.
    pub wild: Cell<Option<Id>>,
    deadline: Cell<Option<u64>>,
    burnt: Cell<u64>,
    stack_bytes: Cell<u64>,
}

macro_rules! lookups {
    ($($name:ident: $kind:ident),*) => {$(
        pub fn $name(&self, id: Id) -> Option<&'a $kind<'a>> {
            if let Kind::$kind(found) = &self.decl(id)?.kind { Some(found) } else { None }
        }
    )*};
}

impl<'a> Machine<'a> {
    pub fn decl(&self, id: Id) -> Option<&'a Decl<'a>> {
        self.signature.get(id).or_else(|| self.pending.borrow().get(&id).copied())
    }

    lookups!(def: Def, data: Data, con: Con, family: Family, constant: Const);

    pub fn alloc<T>(&self, item: T) -> &'a T {
        self.job.arena.alloc(item)
    }

    pub fn slice<T>(&self, items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> &'a [T] {
        self.job.arena.alloc_slice_fill_iter(items)
    }

    pub fn joined<T: Copy>(&self, front: &[T], back: &[T]) -> &'a [T] {
        self.slice((0..front.len() + back.len()).map(|i| *front.get(i).unwrap_or_else(|| &back[i - front.len()])))
    }

    pub fn push<T: Copy>(&self, list: List<'a, T>, item: T) -> List<'a, T> {
        let (length, shortcut) = (list.length() + 1, list.skip(list.length() & !(list.length() + 1)));
        List(Some(self.alloc((item, list, length, shortcut.unwrap_or_default()))))
    }

    pub fn push_all<T: Copy>(&self, list: List<'a, T>, items: &[T]) -> List<'a, T> {
        items.iter().fold(list, |list, &item| self.push(list, item))
    }

    pub fn spine(&self, head: Head<'a>, args: &'a [Value<'a>]) -> Value<'a> {
        self.alloc(Node::Spine(head, args, Cell::new(None)))
    }

    pub fn var(&self, name: Option<Name>, ty: impl Into<Option<Value<'a>>>) -> Value<'a> {
        let serial = self.job.meter.variables.replace(self.job.meter.variables.get() + 1);
        self.spine(Head::Var(self.alloc(Var { serial, name, ty: ty.into(), solved_after: None.into() })), &[])
    }

    pub fn tick(&self) {
        if self.job.meter.steps.replace(self.job.meter.steps.get() + 1).is_multiple_of(POLL_INTERVAL) {
            self.poll();
        }
    }

    #[cold]
    fn poll(&self) {
        let Job { arena, limits, meter, .. } = self.job;
        match meter.steps.get() {
            _ if limits.cancel.load(std::sync::atomic::Ordering::Relaxed) => halt(Halt::Cancelled),
            _ if arena.allocated_bytes() as u64 + meter.stack_bytes.get() > limits.memory_bytes => halt(Halt::Memory),
            steps if meter.deadline.get().is_some_and(|last| steps >= last) => resume_unwind(Box::new(OverBudget)),
            _ => meter.wild.get().into_iter().for_each(|wild| self.burn(WILD_FUEL_PER_POLL, Halt::Fuel(wild))),
        }
    }

    pub fn burn(&self, fuel: u64, reason: Halt) {
        self.job.meter.burnt.update(|burnt| burnt + fuel);
        if self.job.meter.burnt.get() > self.job.limits.fuel {
            halt(reason);
        }
    }

    /// Gives up on `work` after about this many steps.
    pub fn within<R>(&self, budget: u64, work: impl FnOnce() -> R) -> Option<R> {
        let Meter { steps, deadline, stack_bytes, .. } = self.job.meter;
        let (outer, stack) = (deadline.get().unwrap_or(u64::MAX), stack_bytes.get());
        deadline.set(Some(outer.min(steps.get() + budget)));
        let result = catch_unwind(AssertUnwindSafe(work));
        deadline.set(Some(outer));
        stack_bytes.set(stack);
        match result {
            Err(payload) if !payload.is::<OverBudget>() || steps.get() >= outer => resume_unwind(payload),
            result => result.ok(),
        }
    }

    /// One step of a recursion whose depth the input decides. Its stack counts as memory.
    #[inline(always)]
    pub fn deep<R>(&self, run: impl FnOnce() -> R) -> R {
        self.tick();
        if stack_is_low() { self.on_new_stack(run) } else { run() }
    }

    #[cold]
    fn on_new_stack<R>(&self, run: impl FnOnce() -> R) -> R {
        self.job.meter.stack_bytes.update(|bytes| bytes + STACK_SEGMENT as u64);
        let result = stacker::grow(STACK_SEGMENT, run);
        self.job.meter.stack_bytes.update(|bytes| bytes - STACK_SEGMENT as u64);
        result
    }
}
