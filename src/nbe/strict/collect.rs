//! The strict evaluator's heap. No object ever changes, so none points to a younger one, and the young ones can be
//! collected from the roots alone.

use super::word::Word;

/// Small enough to stay in the second-level cache.
const NURSERY_WORDS: usize = if cfg!(test) { 16 } else { 24 << 10 };

/// While much survives, it grows as far as fits the last-level cache.
const MOST_NURSERY_WORDS: usize = 40 * NURSERY_WORDS;
const ROOM_PER_SURVIVOR: usize = 8;

/// No object is longer than this. So one check of the bounds serves all of it.
const OBJECT: usize = 2 + (1 << u8::BITS);
const SMALL_OBJECT: usize = 4;

pub struct Heap {
    pub words: Vec<Word>,
    pub next: usize,
    /// No object starts after this.
    limit: usize,
    /// Those before this have survived a collection.
    old: usize,
    /// Once there are more old words than this, they are collected too.
    most_old: usize,
    survivors: Vec<Word>,
    /// The places among those whose objects are yet to be moved.
    pending: Vec<usize>,
}

impl Heap {
    pub fn new() -> Heap {
        let words = vec![Word::UNKNOWN; NURSERY_WORDS + 2 * OBJECT];
        let (survivors, pending) = Default::default();
        Heap { words, next: 0, limit: NURSERY_WORDS, old: 0, most_old: 8 * NURSERY_WORDS, survivors, pending }
    }

    #[inline(always)]
    pub fn object(&self, address: usize) -> &[Word; OBJECT] {
        self.words[address..address + OBJECT].first_chunk().expect("it is that long")
    }

    /// Room for a header and so many parts, unless it is time to collect.
    #[inline(always)]
    pub fn allocate(&mut self, parts: u8) -> Option<(Word, &mut [Word; OBJECT])> {
        let address = Some(self.next).filter(|&next| next <= self.limit)?;
        self.next += 1 + usize::from(parts);
        Some((Word::pointer(address), self.words[address..].first_chunk_mut().expect("the heap has room")))
    }

    /// All of its words, and the last place at which an object may start. A whole one fits after that.
    pub fn room(&mut self) -> (&mut [Word], usize) {
        (&mut self.words, self.limit)
    }

    /// Whether the next collection takes in the old objects.
    pub fn is_full(&self) -> bool {
        self.old > self.most_old
    }

    /// Says whether what is live fits in `most_words`.
    pub fn collect(&mut self, stack: [&mut [Word]; 2], constants: &mut [Word], most_words: usize) -> bool {
        let is_full = self.is_full();
        let start = if is_full { 0 } else { self.old };
        self.survivors.clear();
        let roots = stack[0].len() + stack[1].len() + constants.len();
        for root in stack.into_iter().flatten().chain(constants) {
            *root = self.forward(*root, start);
            // Depth first, so that a value's parts stay together in the cache.
            while let Some(place) = self.pending.pop() {
                self.survivors[place] = self.forward(self.survivors[place], start);
            }
        }
        self.old = start + self.survivors.len();
        self.words[start..self.old].copy_from_slice(&self.survivors);
        if is_full {
            #[cfg(test)]
            super::probe::MOST_LIVE_WORDS.set(super::probe::MOST_LIVE_WORDS.get().max(self.old));
            self.most_old = (3 * self.old + 8 * NURSERY_WORDS).min(most_words + most_words / 2);
        }
        // What survives is mostly a structure that is still being built, and that is soon dead if it is left alone.
        let spare = (ROOM_PER_SURVIVOR * self.survivors.len()).min(MOST_NURSERY_WORDS).min(most_words / 4);
        (self.next, self.limit) = (self.old, self.old + NURSERY_WORDS.max(roots).max(spare));
        self.words.resize(self.words.len().max(self.limit + 2 * OBJECT), Word::UNKNOWN);
        !is_full || self.old <= most_words
    }

    /// A moved object has a pointer for its header.
    #[inline(always)]
    fn forward(&mut self, word: Word, start: usize) -> Word {
        let Some(address) = word.address().filter(|&address| address >= start) else { return word };
        let header = self.words[address];
        if header.address().is_none() {
            let (first, length) = (self.survivors.len(), 1 + usize::from(header.parts()));
            for part in (1..length).rev() {
                if self.words[address + part].address().is_some_and(|inner| inner >= start) {
                    self.pending.push(first + part);
                }
            }
            if length <= SMALL_OBJECT {
                // A copy of a fixed length needs no call.
                self.survivors.extend_from_slice(&self.words[address..address + SMALL_OBJECT]);
                self.survivors.truncate(self.survivors.len() - SMALL_OBJECT + length);
            } else {
                self.survivors.extend_from_slice(&self.words[address..address + length]);
            }
            self.words[address] = Word::pointer(start + first);
        }
        self.words[address]
    }
}
