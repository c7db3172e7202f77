//! How memory comes back. A long-running [`Loop`] has a [`Region`], and from time to time what it still needs is moved
//! down to the region's start. Nodes older than the region never move, so the loop's callers need not tell anyone
//! what they hold. The only way from an old node to a young one is a cached result, and the trail lists those.

use std::ops::Range;

use super::node::{Handle, Node, Tag, WORD, Wrapper, at, header, is_node};
use super::value::DECODED;
use super::{Heap, Value};
use crate::nbe::machine::Routine;

/// Small enough to stay in the second-level cache.
pub(super) const NURSERY_BYTES: u64 = 192 << 10;
/// Extra room, which makes copying rare while all of it still fits the last-level cache.
const SPARE_BYTES: u64 = 4 << 20;
/// How much may survive only as the cached result of an old node before such results are forgotten.
pub(super) const CACHE_BYTES: u64 = 512 << 10;

/// The nodes made from some moment on.
#[derive(Clone, Copy)]
pub(in crate::nbe) struct Region {
    start: u64,
    limit: u64,
}

/// A lazy computation that waits for its result. It is no [`Handle`], as those may be replaced by their results.
#[derive(Clone, Copy)]
pub(in crate::nbe) struct Lazy<'a>(Node<'a>);

impl<'a> Lazy<'a> {
    #[inline(always)]
    pub fn new(value: Value<'a>) -> Self {
        assert!(value.tag() <= Tag::Flex, "only a lazy node has a result");
        Lazy(value.node())
    }
}

/// What one collection of a region leaves to the next.
struct History {
    /// The length of the trail when the region was opened.
    trail: usize,
    /// The bytes that only cached results kept alive last time.
    cached: u64,
    /// The node whose result kept the most.
    heaviest: u64,
}

/// Work that [`Heap::drive`] does in steps. Nodes move only between two steps, when no local variable is left, so
/// the fields of `Self` are all the roots. A step must not assume a fact or solve a metavariable, as the machine's
/// tables are not traced.
pub(in crate::nbe) trait Loop<'a> {
    type Output;

    /// A long step should give `None` once the region is full.
    fn step(&mut self, region: Region) -> Option<Self::Output>;

    /// Passes each handle in `self` to the mover or drops it, and returns the size of the roots themselves in bytes.
    /// It names every field, so that a new one cannot be forgotten.
    fn trace(&mut self, mover: &mut Mover) -> usize;

    /// Updates the handles that should not keep their nodes alive, with [`Mover::survivor`]. Returns the bytes of
    /// the roots that it drops.
    fn drop_dead(&mut self, _mover: &Mover) -> usize {
        0
    }

    /// The region was full, and the roots kept this many bytes.
    fn after_collection(&mut self, _live: u64) {}
}

impl Heap {
    #[inline(always)]
    pub(in crate::nbe) fn drive<'a, L: Loop<'a>>(&'a self, work: &mut L) -> L::Output {
        let (mut region, mut history) = (self.region(), History { trail: self.trail_len(), cached: 0, heaviest: 0 });
        loop {
            if let Some(output) = work.step(region) {
                return output;
            }
            if self.is_full(region) {
                let live = self.reclaim(&mut region, &mut history, work);
                work.after_collection(live);
            }
        }
    }

    #[inline(always)]
    fn with_trail<R>(&self, use_it: impl FnOnce(&mut Vec<u64>) -> R) -> R {
        // SAFETY: no closure that is passed here comes back to the trail.
        use_it(unsafe { &mut *self.trail.get() })
    }

    /// Records what a lazy node reduces to.
    #[inline(always)]
    pub(in crate::nbe) fn cache<'a, H: Handle<'a>>(&self, lazy: H, result: H) {
        assert!(lazy.node().tag() <= Tag::LfApply, "only a lazy node has a result");
        lazy.node().write(0, result.word());
        self.with_trail(|trail| trail.push(lazy.word()));
    }

    /// As `cache`, in the innermost region, whose own nodes need no place on the trail.
    #[inline(always)]
    pub(in crate::nbe) fn cache_within<'a>(&self, region: Region, Lazy(lazy): Lazy<'a>, result: Value<'a>) {
        lazy.write(0, result.word());
        if self.predates(lazy, region) {
            self.with_trail(|trail| trail.push(lazy.word()));
        }
    }

    /// If so, neither this region nor any inside it will move the node.
    #[inline(always)]
    pub(in crate::nbe) fn predates<'a, H: Handle<'a>>(&self, handle: H, region: Region) -> bool {
        !(region.start..self.end.get()).contains(&handle.word())
    }

    #[inline(always)]
    pub(in crate::nbe) fn trail_len(&self) -> usize {
        self.with_trail(|trail| trail.len())
    }

    /// Forgets the results cached since the trail had this length, as they may rest on an assumption.
    pub(in crate::nbe) fn forget_since(&self, length: usize) {
        self.with_trail(|trail| trail.drain(length..).for_each(|lazy| Node::from_word(lazy).write(0, 0)));
    }

    /// The same for all of them, which keep their places on the trail.
    pub(in crate::nbe) fn forget_all(&self) {
        self.with_trail(|trail| trail.iter().for_each(|&lazy| Node::from_word(lazy).write(0, 0)));
    }

    #[inline(always)]
    pub(in crate::nbe) fn region(&self) -> Region {
        let start = self.top.get();
        Region { start, limit: start + self.nursery }
    }

    #[inline(always)]
    pub(in crate::nbe) fn is_full(&self, region: Region) -> bool {
        self.top.get() > region.limit
    }

    /// Keeps what `roots` reaches and frees the rest of the region. Returns how many bytes that is.
    #[inline(never)]
    fn reclaim<'a>(&self, region: &mut Region, history: &mut History, roots: &mut impl Loop<'a>) -> u64 {
        let used = self.top.get() - region.start;

        // What an inner region has just copied would be copied again by each of the regions around it.
        let worthwhile = self.room_after(self.last_live.get());
        if used < worthwhile {
            region.limit = region.start + worthwhile;
            return 0;
        }
        self.high_water.set(self.high_water.get().max(self.top.get()));
        let spare = used.min(self.end.get() - self.top.get()) / WORD;
        let mut mover = Mover { start: region.start, used, words: self.survivors.take(), scanned: 0, spare };
        let root_bytes = roots.trace(&mut mover);
        mover.scan();
        let needed = mover.words.len();
        self.trace_trail(history, &mut mover);
        history.cached = (mover.words.len() - needed) as u64 * WORD;
        let root_bytes = (root_bytes - roots.drop_dead(&mover)) as u64;

        let live = mover.words.len() as u64 * WORD;
        // SAFETY: the survivors were all in the region, but for `spare` words, so they fit between its start and the end.
        unsafe { std::ptr::copy_nonoverlapping(mover.words.as_ptr(), at(region.start), mover.words.len()) };
        if self.nursery == 0 {
            for address in (region.start + live..self.top.get()).step_by(WORD as usize) {
                // SAFETY: the word was in the region. A test that uses a stale handle now panics.
                unsafe { at(address).write(header(Tag::Moved, 0, 0)) };
            }
        }
        self.top.set(region.start + live);
        self.last_live.set(live);
        self.collections.update(|count| count + 1);
        region.limit = self.top.get() + self.room_after(live + root_bytes / 2);
        if live <= NURSERY_BYTES * 8 {
            mover.words.clear();
            self.survivors.set(mover.words);
        }
        live - history.cached
    }

    /// How much a region may grow before that many bytes are copied again.
    fn room_after(&self, copied: u64) -> u64 {
        if self.nursery == 0 { 0 } else { self.nursery + 2 * copied + (10 * copied).min(SPARE_BYTES) }
    }

    fn trace_trail(&self, history: &mut History, mover: &mut Mover) {
        // A result that only a cache keeps, such as the walked part of a long list, can be computed again.
        // The allowance always grows, which bounds the work that is done again, and fast once some has been.
        let mut forgotten = self.forgotten.borrow_mut();
        let is_wanted_again = |lazy: &u64| forgotten.contains(lazy) && is_node(Node::from_word(*lazy).raw(0));
        if history.cached > self.cache_allowance.get()
            && self.with_trail(|trail| trail[history.trail..].iter().any(is_wanted_again))
        {
            self.cache_allowance.update(|bytes| 8 * bytes);
            forgotten.clear();
        }
        let forget = history.cached > self.cache_allowance.get();
        if forget {
            self.cache_allowance.update(|bytes| bytes + bytes / 8);
            forgotten.push(history.heaviest);
        }
        let mut heaviest = (0, 0);
        self.with_trail(|trail| {
            let mut old: Vec<u64> = trail.drain(history.trail..).filter(|&lazy| !mover.is_young(lazy)).collect();
            old.sort_unstable();
            old.dedup();
            for &lazy in &old {
                let lazy = Node::from_word(lazy);
                let result = lazy.raw(0);
                let dropped = forget && mover.is_young(result) && Node::from_word(result).tag() != Tag::Moved;
                let before = mover.words.len();
                lazy.write(0, if dropped { 0 } else { mover.forward(result) });
                mover.scan();
                heaviest = heaviest.max((mover.words.len() - before, lazy.word()));
            }
            trail.append(&mut old);
        });
        history.heaviest = heaviest.1;
    }
}

/// Cheney's copying, into a buffer that then goes back to the start of the region.
pub(in crate::nbe) struct Mover {
    start: u64,
    used: u64,
    words: Vec<u64>,
    scanned: usize,
    /// The words that may go into trimmed environments, which are copies beyond the region's own size.
    spare: u64,
}

impl Mover {
    #[inline(always)]
    fn is_young(&self, word: u64) -> bool {
        word.wrapping_sub(self.start) < self.used && word & 1 == 0
    }

    /// A lazy node that has a result is replaced by it.
    #[inline]
    pub fn keep<'a, H: Handle<'a>>(&mut self, handle: &mut H) {
        *handle = H::wrap(Node::from_word(self.forward(handle.word())));
    }

    /// Keeps this very node. It may have a result already: comparing the key of a fact can enter a thunk that is
    /// being run.
    pub fn keep_lazy(&mut self, lazy: &mut Lazy<'_>) {
        *lazy = self.survivor(*lazy).unwrap_or_else(|| Lazy(Node::from_word(self.copy(lazy.0))));
    }

    /// This very node, if it is kept.
    pub fn survivor<'a>(&self, Lazy(node): Lazy<'a>) -> Option<Lazy<'a>> {
        match self.is_young(node.word()) {
            false => Some(Lazy(node)),
            true => (node.tag() == Tag::Moved).then(|| Lazy(Node::from_word(node.header() >> 8 << 3))),
        }
    }

    #[inline]
    fn forward(&mut self, mut word: u64) -> u64 {
        while self.is_young(word) {
            let node = Node::from_word(word);
            match node.tag() {
                Tag::Moved => return node.header() >> 8 << 3,
                tag if tag <= Tag::LfApply && is_node(node.raw(0)) => word = node.raw(0),
                _ => return self.copy(node),
            }
        }
        word
    }

    /// Gives the address that a young node will have.
    #[inline(always)]
    fn copy(&mut self, node: Node<'_>) -> u64 {
        let address = self.start + self.words.len() as u64 * WORD;
        // SAFETY: these are the node's own words. The old copy is dead, so its header can be reused.
        unsafe {
            self.words.extend_from_slice(std::slice::from_raw_parts(at(node.word()), 1 + node.len()));
            at(node.word()).write(address >> 3 << 8 | Tag::Moved as u64);
        }
        address
    }

    /// Gives a decoded thunk or function an environment of its own, without the variables that it has no use for.
    /// Otherwise what waits for the end of a long computation would keep all of that alive. Gives the slots that are left.
    #[inline(always)]
    fn trim(&mut self, own: u64, slots: Range<usize>) -> Range<usize> {
        let place = match own {
            _ if own == header(Tag::Thunk, DECODED, 4) => slots.start + 2,
            _ if own == header(Tag::Closure, 0, 3) && self.words[slots.start + 2] & 1 == 0 => slots.start + 1,
            _ => return slots,
        };
        // SAFETY: in both, the word after the environment was written from a `&Routine`.
        let unused = unsafe { (*at(self.words[place + 1]).cast::<Routine>()).unused };
        let env = Node::from_word(self.words[place]);
        if unused == 0 || !self.is_young(env.word()) || env.tag() != Tag::Env || env.len() as u64 >= self.spare {
            return slots;
        }
        self.spare -= 1 + env.len() as u64;
        self.words[place] = self.start + self.words.len() as u64 * WORD;
        let is_kept = |slot: usize| slot == 0 || unused.unbounded_shr(slot as u32 - 1) & 1 == 0;
        let kept = (0..env.len()).map(|slot| if is_kept(slot) { env.raw(slot) } else { Node::slotless().word() });
        self.words.extend([env.header()].into_iter().chain(kept));
        slots.start..slots.start + 1
    }

    fn scan(&mut self) {
        while let Some(&header) = self.words.get(self.scanned) {
            let slots = self.scanned + 1..self.scanned + 1 + (header as u32 >> 8) as usize;
            self.scanned = slots.end;
            let slots = self.trim(header, slots);
            for slot in slots {
                self.words[slot] = self.forward(self.words[slot]);
            }
        }
    }
}
