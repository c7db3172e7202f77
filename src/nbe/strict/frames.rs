//! Gives a function's registers their places in its frame. Before a call, those that are still needed move to the
//! bottom and the rest are given up, so a deep recursion keeps neither room nor garbage for them.
//!
//! Jumps only go forward, and ways only meet at the target of a `Jump`.

use hashbrown::HashMap;

use super::code::{Instruction, LISTED_OPERANDS, Operands, Program, Register, listed};

/// A set of the compiler's registers.
#[derive(Clone, Copy, Default)]
struct Needed([u128; 2]);

impl Needed {
    fn with(mut self, registers: impl IntoIterator<Item = Register>) -> Needed {
        registers.into_iter().for_each(|it| self.0[usize::from(it / 128)] |= 1 << (it % 128));
        self
    }

    fn without(mut self, register: Register) -> Needed {
        self.0[usize::from(register / 128)] &= !(1 << (register % 128));
        self
    }

    fn or(self, other: Needed) -> Needed {
        Needed([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }

    fn below(self, end: Register) -> Needed {
        Needed::default().with(self.iter().take_while(|&register| register < end))
    }

    fn iter(mut self) -> impl Iterator<Item = Register> {
        std::iter::from_fn(move || {
            let half = self.0.iter().position(|&bits| bits != 0)?;
            let lowest = 128 * half as Register + self.0[half].trailing_zeros() as Register;
            self = self.without(lowest);
            Some(lowest)
        })
    }
}

/// Where each register is, on one way through the code. Every place below `free` holds a value.
#[derive(Clone)]
struct Layout {
    places: [Register; 1 << Register::BITS],
    free: Register,
}

struct Allocator<'p> {
    program: &'p mut Program,
    entry: usize,
    /// Before each of the old instructions.
    needed: Vec<Needed>,
    layout: Layout,
    /// For the old instructions that have been reached and not yet rewritten.
    ahead: HashMap<usize, Layout>,
}

/// Rewrites the code from `entry` on, unless a frame is too small for it.
pub fn allocate(program: &mut Program, entry: usize, arity: Register) -> Option<()> {
    let old = program.code.split_off(entry);
    let (needed, layout) = (Vec::new(), Layout { places: std::array::from_fn(|it| it as Register), free: arity + 1 });
    let mut this = Allocator { program, entry, needed, ahead: HashMap::from([(entry, layout.clone())]), layout };
    this.find_needed(&old);
    let mut moved = Vec::new();
    for (place, &instruction) in (entry..).zip(&old) {
        moved.push(this.program.code.len() as u32);
        if let Some(layout) = this.ahead.remove(&place) {
            this.layout = layout;
            this.rewrite(place, instruction)?;
        }
    }
    let Program { code, tables, .. } = program;
    for instruction in &mut code[entry..] {
        instruction.targets(tables).iter_mut().for_each(|target| *target = moved[*target as usize - entry]);
    }
    Some(())
}

impl Allocator<'_> {
    fn needed_at(&self, place: usize) -> Needed {
        self.needed[place - self.entry]
    }

    fn find_needed(&mut self, code: &[Instruction]) {
        use Instruction::*;
        self.needed = vec![Needed::default(); code.len() + 1];
        for (offset, &(mut instruction)) in code.iter().enumerate().rev() {
            let (next, none) = (self.needed[offset + 1], Needed::default());
            let targets = instruction.targets(&mut self.program.tables).iter();
            let others = targets.fold(none, |all, &target| all.or(self.needed[target as usize - self.entry]));
            self.needed[offset] = match instruction {
                Load { to, .. } | Constant { to, .. } => next.without(to),
                Move { to, from } | Successor { to, from } => next.without(to).with([from]),
                Calculate { to, from, .. } => next.without(to).with(from),
                Build { to, count, from, .. } | Call { to, count, from, .. } => {
                    next.without(to).with(listed(count, from))
                }
                Apply { to, function, count, from } | TailApply { to, function, count, from } => {
                    next.without(to).with(listed(count, from)).with([function])
                }
                Predecessor { from, to, .. } => next.without(to).or(others).with([from]),
                IfNumeral { from, .. } | IfWord { from, .. } | Remember { from, .. } => next.or(others).with([from]),
                Either { from, to, .. } | Switch { from, to, .. } => next.or(others).below(to).with([from]),
                Jump { .. } => others,
                Descend => next,
                TailCall { count, from, .. } | ReturnBuilt { count, from, .. } => none.with(listed(count, from)),
                Return { from } | ReturnSuccessor { from } => none.with([from]),
                ReturnWord { .. } | Finish | Restore => none,
            };
        }
    }

    fn rewrite(&mut self, place: usize, mut instruction: Instruction) -> Option<()> {
        use Instruction::*;
        let targets = instruction.targets(&mut self.program.tables).to_vec();
        let is_call = matches!(instruction, Call { .. } | Apply { .. });
        let mut goes_on = true;
        match &mut instruction {
            &mut Move { to, from } => {
                self.layout.places[usize::from(to)] = self.place(from);
                self.reach(place + 1);
                return Some(());
            }
            Load { to, .. } | Constant { to, .. } => *to = self.define(*to)?,
            Successor { to, from } => (*from, *to) = (self.place(*from), self.define(*to)?),
            Calculate { to, from, .. } => (*from, *to) = (from.map(|it| self.place(it)), self.define(*to)?),
            Build { to, count, from, .. } | Call { to, count, from, .. } => {
                *to = self.produce(place, *to, is_call, |this| this.operands(*count, from))?;
            }
            Apply { to, function, count, from } | TailApply { to, function, count, from } => {
                *to = self.produce(place, *to, is_call, |this| {
                    *function = this.place(*function);
                    this.operands(*count, from)
                })?;
            }
            Predecessor { from, to, zero } => {
                self.reach(*zero as usize);
                (*from, *to) = (self.place(*from), self.define(*to)?);
            }
            IfNumeral { from, .. } | IfWord { from, .. } | Remember { from, .. } => {
                targets.iter().for_each(|&target| self.reach(target as usize));
                *from = self.place(*from);
            }
            Either { from, to, .. } | Switch { from, to, .. } => {
                let branches = targets.iter().map(|&target| target as usize).chain([place + 1]);
                branches.into_iter().try_for_each(|branch| self.reach_with_fields(branch, *to))?;
                (*from, *to, goes_on) = (self.place(*from), self.layout.free, false);
            }
            Jump { target } => goes_on = self.join(*target as usize).map(|()| false)?,
            Descend => {}
            TailCall { count, from, .. } | ReturnBuilt { count, from, .. } => {
                goes_on = self.operands(*count, from).map(|()| false)?;
            }
            Return { from } | ReturnSuccessor { from } => (*from, goes_on) = (self.place(*from), false),
            ReturnWord { .. } | Finish | Restore => goes_on = false,
        }
        self.program.code.push(instruction);
        if goes_on {
            self.reach(place + 1);
        }
        Some(())
    }

    fn place(&self, register: Register) -> Register {
        self.layout.places[usize::from(register)]
    }

    fn take(&mut self) -> Option<Register> {
        let free = self.layout.free;
        self.layout.free = free.checked_add(1)?;
        Some(free)
    }

    fn define(&mut self, register: Register) -> Option<Register> {
        self.take().inspect(|&place| self.layout.places[usize::from(register)] = place)
    }

    fn copy(&mut self, from: Register) -> Option<Register> {
        self.take().inspect(|&to| self.program.code.push(Instruction::Move { to, from }))
    }

    fn operands(&mut self, count: u8, operands: &mut Operands) -> Option<()> {
        let places = Vec::from_iter(listed(count, *operands).map(|register| self.place(register)));
        if places.len() <= LISTED_OPERANDS {
            operands[..places.len()].copy_from_slice(&places);
            return Some(());
        }
        operands[0] = self.layout.free;
        places.into_iter().try_for_each(|from| self.copy(from).map(drop))
    }

    /// Gives the place of the result. A call's operands may lie above that.
    fn produce(
        &mut self,
        place: usize,
        result: Register,
        is_call: bool,
        find_operands: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<Register> {
        let kept = self.needed_at(place + 1).without(result);
        let packed = is_call.then(|| self.packed(kept));
        if let Some(packed) = &packed {
            self.arrange(kept, packed, self.needed_at(place))?;
        }
        find_operands(self)?;
        self.layout.free = packed.map_or(self.layout.free, |packed| packed.free);
        self.define(result)
    }

    fn reach(&mut self, place: usize) {
        self.ahead.insert(place, self.layout.clone());
    }

    /// The fields are the registers from `first` on.
    fn reach_with_fields(&mut self, place: usize, first: Register) -> Option<()> {
        let outside = self.layout.clone();
        if let Some(last) = self.needed_at(place).iter().last() {
            (first..=last).try_for_each(|field| self.define(field).map(drop))?;
        }
        self.reach(place);
        self.layout = outside;
        Some(())
    }

    /// The first way to get there decides where things are.
    fn join(&mut self, place: usize) -> Option<()> {
        let needed = self.needed_at(place);
        let wanted = self.ahead.remove(&place).unwrap_or_else(|| self.packed(needed));
        self.arrange(needed, &wanted, needed)?;
        self.ahead.insert(place, wanted);
        Some(())
    }

    /// A layout of just these, without gaps, in which as many as possible stay where they are.
    fn packed(&self, registers: Needed) -> Layout {
        let mut layout = Layout { free: 1 + registers.iter().count() as Register, ..self.layout };
        let mut gaps = Vec::from_iter((1..layout.free).rev());
        let mut stays = |register| gaps.iter().position(|&gap| gap == self.place(register)).map(|at| gaps.remove(at));
        let movers = Vec::from_iter(registers.iter().filter(|&register| stays(register).is_none()));
        movers.into_iter().zip(gaps).for_each(|(register, gap)| layout.places[usize::from(register)] = gap);
        layout
    }

    /// Moves `registers` to where they are wanted, and what is `needed` out of their way.
    fn arrange(&mut self, registers: Needed, wanted: &Layout, needed: Needed) -> Option<()> {
        self.layout.free = self.layout.free.max(wanted.free);
        for register in registers.iter() {
            let (from, to) = (self.place(register), wanted.places[usize::from(register)]);
            if from == to {
                continue;
            }
            let displaced = Vec::from_iter(needed.iter().filter(|&other| self.place(other) == to));
            if !displaced.is_empty() {
                let aside = self.copy(to)?;
                displaced.into_iter().for_each(|other| self.layout.places[usize::from(other)] = aside);
            }
            self.program.code.push(Instruction::Move { to, from });
            self.layout.places[usize::from(register)] = to;
        }
        Some(())
    }
}
