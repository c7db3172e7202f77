//! What a branch knows. Facts are never changed or taken back: learning one makes a new world, and whatever is
//! computed is a function of a value and a world.

use super::*;

#[derive(Clone, Copy)]
pub struct World<'a> {
    pub machine: &'a Machine<'a>,
    pub facts: &'a Facts<'a>,
    /// No definition unfolds and no rule applies.
    pub is_folded: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Facts<'a> {
    solutions: List<'a, (&'a Var<'a>, Value<'a>)>,
    pub blocks: List<'a, (Value<'a>, Block<'a>)>,
    /// The left side of each is stuck but for this rule, and gives way to the right side.
    pub rules: &'a [Equation<'a>],
    /// Equations that hold, but that cannot be used yet.
    pub waiting: &'a [Equation<'a>],
    /// The rules whose own left sides are being looked at.
    hidden: List<'a, usize>,
    may_be_circular: bool,
    pub unfolds_only_total: bool,
}

#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub left: Typed<'a>,
    pub right: Typed<'a>,
    pub source: Source,
}

/// That a variable of a context `g` is a certain entry of a certain block.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub schema: Schema<'a>,
    pub alternative: u32,
    pub entry: u32,
    /// `g` with a copy of the block on top, from which any wider schema can read its own parameters.
    pub shape: Value<'a>,
    /// The block's entries, in `g`.
    pub entries: &'a [Side<'a>],
}

impl<'a> std::ops::Deref for World<'a> {
    type Target = Machine<'a>;

    fn deref(&self) -> &Machine<'a> {
        self.machine
    }
}

impl<'a> World<'a> {
    pub fn new(machine: &'a Machine<'a>) -> Self {
        World { machine, facts: machine.alloc(Facts::default()), is_folded: false }
    }

    pub fn folded(self) -> Self {
        World { is_folded: true, ..self }
    }

    pub fn with(self, change: impl FnOnce(&mut Facts<'a>)) -> Self {
        let mut facts = *self.facts;
        change(&mut facts);
        World { facts: self.alloc(facts), ..self }
    }

    pub fn without_rule(self, index: usize) -> Self {
        self.with(|facts| facts.hidden = self.push(facts.hidden, index))
    }

    /// Solves a variable, or else adds a rule.
    pub fn learn(self, key: Typed<'a>, value: Value<'a>) -> Self {
        let rule = Equation { left: key, right: Typed { value, ..key }, source: Source::Rule };
        key.value.as_var().inspect(|var| var.solved_after.set(Some(self.facts.solutions.length())));
        let w = self.with(|facts| match key.value.as_var() {
            Some(var) => facts.solutions = self.push(facts.solutions, (var, value)),
            None => facts.rules = self.joined(facts.rules, &[rule]),
        });
        // With `f x` known to be `suc n`, a later `n = g (f y)` and `y = x` make a value infinite, and no occurs
        // check can see that coming. It takes a result that holds an application, or the head of a rule.
        let (folded, keys) = (w.folded(), w.facts.rules.iter().map(|rule| rule.left.value));
        let applied = Vec::from_iter(keys.clone().filter(|key| matches!(key, Node::Spine(Head::Var(_), ..))));
        let is_suspect = |part: Value<'a>| match part.as_var() {
            Some(_) => applied.iter().any(|key| key.has_head_of(part)),
            None => !matches!(part, Node::Spine(Head::Data(_), ..)),
        };
        let is_circular = w.facts.rules.iter().any(|rule| folded.mentions(rule.right.value, &is_suspect));
        // An LF rule holds for every instance, so it can be β by itself. And keys that hold one another can disagree.
        let is_open = |part: Value<'a>| is_suspect(part) && !self.is_closed(part);
        let is_unsettled = |key: Value<'a>| match key {
            Node::Spine(_, args, _) => w.facts.rules.len() > 1 && args.iter().any(|arg| folded.mentions(arg, &is_open)),
            _ => true,
        };
        if is_circular || keys.clone().any(is_unsettled) { w.with(|facts| facts.may_be_circular = true) } else { w }
    }

    pub fn solution(self, var: &Var<'a>) -> Option<Value<'a>> {
        let (all, earlier) = (self.facts.solutions, var.solved_after.get()?);
        let likeliest = all.get(all.length().wrapping_sub(earlier + 1)).into_iter();
        likeliest.chain(all.iter()).find(|(solved, _)| solved.serial == var.serial).map(|(_, value)| value)
    }

    pub fn block_of(self, head: Value<'a>) -> Option<Block<'a>> {
        self.facts.blocks.iter().find(|(var, _)| var.has_head_of(head)).map(|(_, block)| block)
    }

    #[inline(always)]
    pub fn deep<R>(self, run: impl FnOnce() -> R) -> R {
        let Facts { may_be_circular, waiting, hidden, .. } = *self.facts;
        if may_be_circular || !waiting.is_empty() || hidden.skip(2).is_some() {
            self.burn(1, Halt::Circular);
        }
        self.machine.deep(run)
    }

    pub fn remember<T: Copy>(self, memo: &Memo<'a, T>, compute: impl FnOnce() -> T) -> T {
        let known = memo.get().filter(|&(facts, _)| ptr::eq(facts, self.facts));
        let found = known.unwrap_or_else(|| (self.facts, self.deep(compute)));
        memo.set(Some(found));
        found.1
    }

    /// The rules that apply, with their places.
    pub fn rules(self) -> impl Iterator<Item = (usize, &'a Equation<'a>)> {
        let rules = if self.is_folded { &[] } else { self.facts.rules };
        rules.iter().enumerate().filter(move |(index, _)| self.facts.hidden.iter().all(|hidden| hidden != *index))
    }
}
