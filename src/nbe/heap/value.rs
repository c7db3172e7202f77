//! Computation values: how each is laid out in the heap, and a typed view of it.

use super::node::{Node, Tag, Wrapper, code_word, header};
use crate::core::{Alternative, Binder, Components, Id, Lambda, MetaId, Name, Numeral, Pi, Term};
use crate::nbe::machine::{Op, Routine};
use crate::nbe::{Env, Lf, LfTy, Machine, Sub, Value};

/// The head of a folded or forced value.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// A variable and its arguments.
    Rigid(Value<'a>, &'a [Value<'a>]),
    /// An unsolved metavariable, its environment and its arguments.
    Flex(MetaId, Env<'a>, &'a [Value<'a>]),
    /// Once forced, the call is stuck or lacks arguments.
    Call(Id, &'a [Value<'a>]),
    /// A hole's number and type.
    Hole(u32, Value<'a>),
    /// A hole with arguments.
    Applied(Value<'a>, &'a [Value<'a>]),
    Lam(Binder),
    Con(Id, &'a [Value<'a>]),
    /// Only folded values are numerals.
    Numeral(Numeral),
    Data(Id, &'a [Value<'a>]),
    Pi(PiValue<'a>),
    Set(u32),
    BoxType(Value<'a>, LfTy<'a>),
    VarType(Value<'a>, LfTy<'a>),
    /// The range, then the domain.
    SubstType(Value<'a>, Value<'a>, Components),
    Schema(SchemaValue<'a>),
    Box(Lf<'a>),
    Subst(Sub<'a>),
    EmptyContext,
    Extend(Value<'a>, Option<Name>, LfTy<'a>),
}

#[derive(Clone, Copy)]
pub struct PiValue<'a> {
    pub binder: Binder,
    pub domain: Value<'a>,
    pub(in crate::nbe) codomain: &'a Term<'a>,
    pub(in crate::nbe) env: Env<'a>,
}

#[derive(Clone, Copy)]
pub struct SchemaValue<'a> {
    pub value: Value<'a>,
    pub alternatives: &'a [Alternative<'a>],
    pub(in crate::nbe) env: Env<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::nbe) enum CallState<'a> {
    Unevaluated,
    Reduces(Value<'a>),
    Partial,
    /// It has come to copatterns.
    AwaitsObservation,
    /// Stuck under the facts that had this stamp, and whether a metavariable is to blame.
    Stuck {
        stamp: u64,
        on_meta: bool,
    },
}

/// Marks the thunk of a `Term::Shared`.
const SHARED: u32 = 1;
/// Marks a thunk that has code beside its term.
pub(super) const DECODED: u32 = 2;

pub(super) const VAR_SOLUTION: usize = 0;
pub(super) const VAR_TYPE: usize = 1;
pub(super) const VAR_BLOCK: usize = 2;

pub(super) fn name_bits(name: Option<Name>) -> u32 {
    name.map_or(0, Name::to_bits)
}

/// Numbers in slots are odd, so that they are never taken for nodes.
pub(super) fn number_word(number: u64) -> u64 {
    number << 1 | 1
}

pub(super) fn numeral_of(node: Node<'_>) -> Numeral {
    Numeral { successor: Id(node.data()), zero: Id((node.raw(1) >> 1) as u32), value: node.raw(2) >> 1 }
}

impl<'a> Value<'a> {
    #[inline(always)]
    pub(in crate::nbe) fn tag(self) -> Tag {
        self.node().tag()
    }

    /// The value must have been folded or forced.
    #[inline(always)]
    pub fn view(self) -> View<'a> {
        let node = self.node();
        match node.tag() {
            Tag::Var => View::Rigid(self, &[]),
            Tag::Flex => View::Flex(MetaId(node.data()), node.get(1), &[]),
            Tag::Neutral => {
                let (head, args) = (node.get::<Value>(0), node.tail(1));
                match head.tag() {
                    Tag::Var => View::Rigid(head, args),
                    Tag::Flex => View::Flex(MetaId(head.node().data()), head.node().get(1), args),
                    _ => View::Applied(head, args),
                }
            }
            Tag::Call => View::Call(Id(node.data()), node.tail(1)),
            Tag::Hole => View::Hole(node.data(), node.get(0)),
            Tag::Closure => View::Lam(node.code::<Lambda>(0).binders[node.data() as usize]),
            Tag::Con => View::Con(Id(node.data()), node.tail(0)),
            Tag::Numeral => View::Numeral(numeral_of(node)),
            Tag::Data => View::Data(Id(node.data()), node.tail(0)),
            Tag::Pi => {
                let Pi { binder, codomain, .. } = node.code(0);
                View::Pi(PiValue { binder: *binder, domain: node.get(2), codomain, env: node.get(1) })
            }
            Tag::Set => View::Set(node.data()),
            Tag::BoxType => View::BoxType(node.get(0), node.get(1)),
            Tag::VarType => View::VarType(node.get(0), node.get(1)),
            Tag::SubstType => View::SubstType(
                node.get(0),
                node.get(1),
                if node.data() == Components::Terms as u32 { Components::Terms } else { Components::Variables },
            ),
            Tag::Schema => {
                let Term::Schema(alternatives) = node.code(0) else { unreachable!("it was made from a schema") };
                View::Schema(SchemaValue { value: self, alternatives, env: node.get(1) })
            }
            Tag::Box => View::Box(node.get(0)),
            Tag::SubstBox => View::Subst(node.get(0)),
            Tag::EmptyContext => View::EmptyContext,
            Tag::Extend => View::Extend(node.get(0), Name::from_bits(node.data()), node.get(1)),
            tag => unreachable!("{tag:?} is not an evaluated computation"),
        }
    }

    /// Whether this very node is a variable, solved or not.
    pub fn is_var(self) -> bool {
        self.tag() == Tag::Var
    }

    pub fn var_name(self) -> Option<Name> {
        self.is_var().then(|| Name::from_bits(self.node().data() >> 1)).flatten()
    }

    /// Names are only for printing, so a better one may be given later.
    pub fn rename(self, name: Name) {
        if self.is_var() {
            self.node().set_data(name.to_bits() << 1 | self.node().data() & 1);
        }
    }

    /// The same for the last entry of a forced context. Gives the name that it had.
    pub fn rename_entry(self, name: Option<Name>) -> Option<Name> {
        let View::Extend(_, old, _) = self.view() else { return None };
        self.node().set_data(name_bits(name));
        old
    }

    /// Whether it is a variable that `let` defines. Folding keeps those.
    pub fn is_let(self) -> bool {
        self.is_var() && self.node().data() & 1 == 1
    }

    pub fn var_solution(self) -> Option<Value<'a>> {
        self.is_var().then(|| self.node().optional(VAR_SOLUTION)).flatten()
    }

    /// The variables that conversion and read-back make have no type.
    pub fn var_type(self) -> Option<Value<'a>> {
        self.is_var().then(|| self.node().optional(VAR_TYPE)).flatten()
    }

    /// What is in it, if this very node is a box.
    #[inline(always)]
    pub(in crate::nbe) fn as_box(self) -> Option<Lf<'a>> {
        (self.tag() == Tag::Box).then(|| self.node().get(0))
    }

    /// The metavariable that this very node is, solved or not.
    pub fn as_meta(self) -> Option<(MetaId, Env<'a>)> {
        (self.tag() == Tag::Flex).then(|| (MetaId(self.node().data()), self.node().get(1)))
    }

    /// The literal that this very node is, which need not be walked.
    pub(in crate::nbe) fn as_numeral(self) -> Option<Numeral> {
        match self.tag() {
            Tag::Numeral => Some(numeral_of(self.node())),
            Tag::Thunk => {
                if let Term::Numeral(numeral) = self.thunk_parts().0 {
                    Some(*numeral)
                } else {
                    None
                }
            }
            _ => None,
        }
    }

    /// The literal that it is, or has been found to reduce to.
    #[inline]
    pub(in crate::nbe) fn known_numeral(self) -> Option<Numeral> {
        std::iter::successors(Some(self), |value| value.cached()).find_map(Value::as_numeral)
    }

    /// What a lazy node is known to reduce to.
    #[inline(always)]
    pub(in crate::nbe) fn cached(self) -> Option<Value<'a>> {
        if self.tag() <= Tag::Flex { self.node().optional(0) } else { None }
    }

    /// The end of the chain of cached results.
    #[inline(always)]
    pub(in crate::nbe) fn latest(mut self) -> Value<'a> {
        while let Some(result) = self.cached() {
            self = result;
        }
        self
    }

    /// The same for all the occurrences of one shared term, metavariable or `let`, which a term can have
    /// exponentially many of.
    #[inline(always)]
    pub(in crate::nbe) fn sharing_key(self) -> Option<(u64, Node<'a>)> {
        match self.tag() {
            Tag::Thunk if self.node().data() == SHARED => Some((self.node().raw(1), self.node().get(2))),
            Tag::Flex => Some((number_word(self.node().data().into()), self.node().get(1))),
            Tag::Var if self.is_let() => Some((0, self.node())),
            _ => None,
        }
    }

    #[inline(always)]
    pub(in crate::nbe) fn thunk_parts(self) -> (&'a Term<'a>, Env<'a>) {
        let node = self.node().expect(Tag::Thunk);
        (node.code(1), node.get(2))
    }

    #[inline(always)]
    pub(in crate::nbe) fn thunk_code(self) -> Option<(&'a Op<'a>, Env<'a>)> {
        let node = self.node();
        (node.is(Tag::Thunk, DECODED, 4)).then(|| (&node.code::<Routine>(3).entry, node.get(2)))
    }

    /// The code of a closure that has some, and the one frame of its environment.
    #[inline(always)]
    pub(in crate::nbe) fn closure_routine(self) -> Option<(&'a Routine<'a>, &'a [Value<'a>])> {
        let node = self.node();
        (node.is(Tag::Closure, 0, 3) && node.raw(2) & 1 == 0).then(|| (node.code(2), node.get::<Node>(1).tail(1)))
    }

    /// Counts one more use of a closure that has no code, and gives the count.
    #[inline(always)]
    pub(in crate::nbe) fn count_use(self) -> u64 {
        let uses = (self.node().expect(Tag::Closure).raw(2) >> 1) + 1;
        self.node().write(2, number_word(uses));
        uses
    }

    pub(in crate::nbe) fn give_routine(self, routine: &'a Routine<'a>) {
        self.node().expect(Tag::Closure).write(2, code_word(routine));
    }

    /// The function, its environment, and how many of its binders that already covers.
    #[inline(always)]
    pub(in crate::nbe) fn closure_parts(self) -> (&'a Lambda<'a>, Env<'a>, usize) {
        let node = self.node().expect(Tag::Closure);
        (node.code(0), node.get(1), node.data() as usize)
    }

    /// A neutral's head and arguments. Any other value is its own head.
    #[inline(always)]
    pub(in crate::nbe) fn spine(self) -> (Value<'a>, &'a [Value<'a>]) {
        if self.tag() == Tag::Neutral { (self.node().get(0), self.node().tail(1)) } else { (self, &[]) }
    }

    #[inline(always)]
    pub(in crate::nbe) fn call_parts(self) -> (Id, &'a [Value<'a>]) {
        let node = self.node().expect(Tag::Call);
        (Id(node.data()), node.tail(1))
    }

    /// The definition, if this is a call without arguments.
    #[inline(always)]
    pub(in crate::nbe) fn bare_call(self) -> Option<Id> {
        (self.node().header() as u32 == header(Tag::Call, 0, 1) as u32).then(|| Id(self.node().data()))
    }

    #[inline(always)]
    pub(in crate::nbe) fn call_state(self) -> CallState<'a> {
        match self.node().expect(Tag::Call).raw(0) {
            0 => CallState::Unevaluated,
            1 => CallState::Partial,
            5 => CallState::AwaitsObservation,
            word if word & 1 == 1 => CallState::Stuck { stamp: word >> 3, on_meta: word & 4 != 0 },
            _ => CallState::Reduces(self.node().get(0)),
        }
    }

    /// Whether this call was found to be stuck or to lack arguments.
    pub(in crate::nbe) fn is_settled_call(self) -> bool {
        matches!(self.call_state(), CallState::Partial | CallState::AwaitsObservation | CallState::Stuck { .. })
    }

    /// Whether this forced value is a function that η can be tried on.
    pub fn is_function(self) -> bool {
        self.tag() == Tag::Closure || self.tag() == Tag::Call && self.call_state() == CallState::Partial
    }

    pub fn awaits_observation(self) -> bool {
        self.tag() == Tag::Call && self.call_state() == CallState::AwaitsObservation
    }

    /// Whether solving a metavariable could make this forced value reduce.
    pub fn awaits_meta(self) -> bool {
        match self.tag() {
            Tag::Call => matches!(self.call_state(), CallState::Stuck { on_meta: true, .. }),
            _ => self.spine().0.tag() == Tag::Flex,
        }
    }

    /// Whether this forced value is stuck on something unknown.
    pub fn is_neutral(self) -> bool {
        matches!(self.tag(), Tag::Var | Tag::Neutral | Tag::Flex | Tag::Hole | Tag::Call) && !self.is_function()
    }
}

impl<'a> Machine<'a> {
    pub fn var(&self, name: Option<Name>, ty: Value<'a>) -> Value<'a> {
        self.heap.node(Tag::Var, name_bits(name) << 1, [0, ty.word(), 0])
    }

    pub fn untyped_var(&self, name: Option<Name>) -> Value<'a> {
        self.heap.node(Tag::Var, name_bits(name) << 1, [0, 0, 0])
    }

    pub fn let_var(&self, name: Option<Name>, ty: Value<'a>, value: Value<'a>) -> Value<'a> {
        self.heap.node(Tag::Var, name_bits(name) << 1 | 1, [value.word(), ty.word(), 0])
    }

    #[inline(always)]
    pub(in crate::nbe) fn thunk(&self, code: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        self.heap.node(Tag::Thunk, 0, [0, code_word(code), env.word()])
    }

    #[inline(always)]
    pub(in crate::nbe) fn decoded_thunk(&self, term: &'a Term<'a>, code: &'a Routine<'a>, env: Env<'a>) -> Value<'a> {
        self.heap.node(Tag::Thunk, DECODED, [0, code_word(term), env.word(), code_word(code)])
    }

    pub(in crate::nbe) fn decoded_closure(
        &self,
        lambda: &'a Lambda<'a>,
        routine: &'a Routine<'a>,
        env: Env<'a>,
    ) -> Value<'a> {
        self.heap.node(Tag::Closure, 0, [code_word(lambda), env.word(), code_word(routine)])
    }

    pub(in crate::nbe) fn shared_thunk(&self, code: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        self.heap.node(Tag::Thunk, SHARED, [0, code_word(code), env.word()])
    }

    #[inline(always)]
    pub(in crate::nbe) fn closure(&self, code: &'a Lambda<'a>, env: Env<'a>, bound: usize) -> Value<'a> {
        self.heap.node(Tag::Closure, bound as u32, [code_word(code), env.word(), number_word(0)])
    }

    #[inline(always)]
    pub(in crate::nbe) fn call(
        &self,
        def: Id,
        state: CallState<'a>,
        count: usize,
        arg: impl FnMut(usize) -> Value<'a>,
    ) -> Value<'a> {
        let state = match state {
            CallState::Unevaluated => 0,
            CallState::Partial => 1,
            CallState::AwaitsObservation => 5,
            CallState::Stuck { stamp, on_meta } => stamp << 3 | u64::from(on_meta) << 2 | 3,
            CallState::Reduces(result) => result.word(),
        };
        self.heap.alloc(Tag::Call, def.0, [state], count, arg)
    }

    pub(in crate::nbe) fn constant_call(&self, def: Id) -> Value<'a> {
        let make = || Value::wrap(Node::permanent(self.arena, Tag::Call, def.0, 1));
        let recent = &self.permanent.recent_constants[def.0 as usize % self.permanent.recent_constants.len()];
        recent.get().filter(|known| known.call_parts().0 == def).unwrap_or_else(|| {
            let call = *self.permanent.constants.borrow_mut().entry(def).or_insert_with(make);
            recent.set(Some(call));
            call
        })
    }

    pub(in crate::nbe) fn constant_constructor(&self, con: Id) -> Value<'a> {
        Value::wrap(Node::permanent(self.arena, Tag::Con, con.0, 0))
    }

    #[inline(always)]
    pub(in crate::nbe) fn neutral(
        &self,
        head: Value<'a>,
        count: usize,
        arg: impl FnMut(usize) -> Value<'a>,
    ) -> Value<'a> {
        self.heap.alloc(Tag::Neutral, 0, [head.word()], count, arg)
    }

    /// `head (head (… innermost))`
    #[inline(always)]
    pub(in crate::nbe) fn iterated(&self, head: Value<'a>, count: usize, innermost: Value<'a>) -> Value<'a> {
        self.heap.chain(Tag::Neutral, head, count, innermost)
    }

    pub fn flex(&self, meta: MetaId, env: Env<'a>) -> Value<'a> {
        self.heap.node(Tag::Flex, meta.0, [0, env.word()])
    }

    pub(in crate::nbe) fn hole(&self, number: u32, ty: Value<'a>) -> Value<'a> {
        self.heap.node(Tag::Hole, number, [ty.word()])
    }

    pub(in crate::nbe) fn numeral(&self, numeral: Numeral) -> Value<'a> {
        self.numeral_node(Tag::Numeral, numeral)
    }

    pub(super) fn numeral_node<H: Wrapper<'a>>(&self, tag: Tag, numeral: Numeral) -> H {
        self.heap.node(tag, numeral.successor.0, [0, number_word(numeral.zero.0.into()), number_word(numeral.value)])
    }

    #[inline(always)]
    pub fn con_value(&self, con: Id, count: usize, field: impl FnMut(usize) -> Value<'a>) -> Value<'a> {
        self.heap.alloc(Tag::Con, con.0, [], count, field)
    }

    pub fn data_value(&self, data: Id, count: usize, arg: impl FnMut(usize) -> Value<'a>) -> Value<'a> {
        self.heap.alloc(Tag::Data, data.0, [], count, arg)
    }

    pub(in crate::nbe) fn pi_value(&self, code: &'a Pi<'a>, env: Env<'a>, domain: Value<'a>) -> Value<'a> {
        self.heap.node(Tag::Pi, 0, [code_word(code), env.word(), domain.word()])
    }

    pub fn set(&self, level: u32) -> Value<'a> {
        self.heap.node(Tag::Set, level, [])
    }

    pub fn box_type(&self, context: Value<'a>, ty: LfTy<'a>) -> Value<'a> {
        self.heap.node(Tag::BoxType, 0, [context.word(), ty.word()])
    }

    pub fn variable_type(&self, context: Value<'a>, ty: LfTy<'a>) -> Value<'a> {
        self.heap.node(Tag::VarType, 0, [context.word(), ty.word()])
    }

    pub fn subst_type(&self, range: Value<'a>, domain: Value<'a>, of: Components) -> Value<'a> {
        self.has_subst_types.set(true);
        self.heap.node(Tag::SubstType, of as u32, [range.word(), domain.word()])
    }

    pub(in crate::nbe) fn schema_value(&self, code: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        self.heap.node(Tag::Schema, 0, [code_word(code), env.word()])
    }

    /// Bare `ctx`.
    pub fn any_context(&self) -> Value<'a> {
        self.schema_value(&Term::Schema(&[]), self.permanent.empty_env)
    }

    #[inline(always)]
    pub fn boxed(&self, term: Lf<'a>) -> Value<'a> {
        self.heap.node(Tag::Box, 0, [term.word()])
    }

    pub fn boxed_subst(&self, subst: Sub<'a>) -> Value<'a> {
        self.heap.node(Tag::SubstBox, 0, [subst.word()])
    }

    pub fn empty_context(&self) -> Value<'a> {
        self.heap.node(Tag::EmptyContext, 0, [])
    }

    pub fn extend(&self, context: Value<'a>, name: Option<Name>, ty: LfTy<'a>) -> Value<'a> {
        self.heap.node(Tag::Extend, name_bits(name), [context.word(), ty.word()])
    }
}
