//! `_` for the type of an LF binder. The core has no unknown LF types, so the text is read with a marker in its place
//! until the variable's uses have shown its families and arrows, and then again with those and `_` for each index.

use hashbrown::HashMap;

use crate::core::{Alternative, Binder, Id, LfPi, LfType};
use crate::elab::Category;
use crate::elab::scope::Inside;
use crate::elab::state::{Elab, Res, Stop};
use crate::nbe::{LfTy, LfTyView, Value, deep};
use crate::syntax::ast::{Arg, Expr, ExprKind, Span};

/// A variable that is applied to itself would grow for ever, and each arrow deeper takes another reading.
const MOST_SHAPES: usize = 1024;
const MOST_NESTED_ARROWS: u32 = 48;

#[derive(Clone, Copy)]
enum Shape {
    Atom(Id),
    /// The places of the domain and the codomain.
    Function(usize, usize),
}

/// What is learnt here outlasts the reading that is taken back.
#[derive(Default)]
pub struct Shapes {
    known: Vec<Option<Shape>>,
    /// Under how many inferred arrows a place lies, if under any.
    depths: HashMap<usize, u32>,
    by_span: HashMap<Span, usize>,
    /// The markers that the open readings have put in.
    markers: Vec<(usize, Span)>,
    /// What a schema says of a place, for when the uses say nothing, as another place that has that shape.
    by_schema: HashMap<usize, usize>,
    open_readings: u32,
}

impl Shapes {
    fn add(&mut self) -> usize {
        self.known.push(None);
        self.known.len() - 1
    }

    fn add_written(&mut self, ty: LfType<'_>) -> usize {
        let place = self.add();
        self.known[place] = match ty {
            LfType::Atom(family, _) => Some(Shape::Atom(family)),
            LfType::Pi(pi) => {
                deep(|| Some(Shape::Function(self.add_written(pi.domain), self.add_written(pi.codomain))))
            }
            LfType::Star => None,
        };
        place
    }

    fn follow_schema(&mut self, place: usize) -> bool {
        self.known[place] = self.by_schema.get(&place).and_then(|&other| self.known[other]);
        self.known[place].is_some()
    }

    fn marker(place: usize) -> Id {
        Id(u32::MAX - place as u32)
    }
}

impl<'a> Elab<'_, 'a> {
    /// Reads a text that holds both the binders and their uses.
    pub fn inferring_lf_types<T>(&mut self, read: impl Fn(&mut Self) -> Res<T>) -> Res<T> {
        let (snapshot, outer) = (self.snapshot(), self.shapes.markers.len());
        self.shapes.open_readings += 1;
        let result = loop {
            let result = read(self);
            let markers = self.shapes.markers.split_off(outer);
            match markers[..] {
                [] => break result,
                _ if markers.iter().any(|&(place, _)| self.shapes.known[place].is_some()) => self.roll_back(&snapshot),
                _ if markers.iter().any(|&(place, _)| self.shapes.follow_schema(place)) => self.roll_back(&snapshot),
                _ if result.is_err() || self.has_failed_since(&snapshot) => break Err(Stop),
                [(_, span), ..] => break self.uninferred_lf_type(span),
            }
        };
        self.shapes.open_readings -= 1;
        if self.shapes.open_readings == 0 && !self.shapes.known.is_empty() {
            self.shapes = Shapes::default();
        }
        result
    }

    fn uninferred_lf_type<T>(&mut self, span: Span) -> Res<T> {
        let help = "no use here and no schema gives the variable a type; write the family, with `_` for its arguments";
        self.fail_with_help(Category::Unsolved, span, "cannot infer this LF type", help)
    }

    pub(super) fn unwritten_lf_type(&mut self, inside: Inside<'a>, span: Span) -> Res<(LfType<'a>, LfTy<'a>)> {
        if self.shapes.open_readings == 0 {
            return self.uninferred_lf_type(span);
        }
        let place = self.shapes.by_span.get(&span).copied().unwrap_or_else(|| self.shapes.add());
        self.shapes.by_span.insert(span, place);
        self.type_of_shape(inside, span, place)
    }

    fn type_of_shape(&mut self, inside: Inside<'a>, span: Span, place: usize) -> Res<(LfType<'a>, LfTy<'a>)> {
        let m = self.m;
        m.deep(|| match self.shapes.known[place] {
            None => {
                self.shapes.markers.push((place, span));
                let marker = Shapes::marker(place);
                Ok((LfType::Atom(marker, &[]), m.atom(marker, 0, |_| unreachable!())))
            }
            Some(Shape::Atom(family)) => self.family_with_unknowns(inside, span, family),
            Some(Shape::Function(domain, codomain)) => {
                let (domain, from) = self.type_of_shape(inside, span, domain)?;
                let inner = self.bind_lf(inside, None, span, from);
                let (codomain, to) = self.type_of_shape(inner, span, codomain)?;
                let binder = Binder::default();
                Ok((
                    LfType::Pi(m.alloc(LfPi { binder, closed: false, domain, codomain })),
                    m.lf_pi(binder, false, from, to),
                ))
            }
        })
    }

    /// A family with `_` for each index.
    pub fn family_with_unknowns(&mut self, inside: Inside<'a>, span: Span, family: Id) -> Res<(LfType<'a>, LfTy<'a>)> {
        let m = self.m;
        let kind = m.family(family).expect("it is a family").kind;
        let unknown = Arg::Explicit(m.alloc(Expr { span, kind: ExprKind::Wildcard }));
        let args: Vec<_> = kind.arguments().filter(|pi| !pi.binder.implicit).map(|_| unknown).collect();
        let kind = m.lf_global_type(family).expect("a family has a kind");
        let spine = self.lf_spine(inside, (None, span), kind, m.slice(&args))?;
        Ok((LfType::Atom(family, spine.terms), m.atom(family, spine.values.len(), |i| spine.values[i])))
    }

    fn marked_place(&self, ty: LfTy<'a>) -> Option<usize> {
        let LfTyView::Atom(Id(number), []) = self.m.lf_type_view(ty) else { return None };
        Some((u32::MAX - number) as usize).filter(|&place| place < self.shapes.known.len())
    }

    /// Learns from two types that have to be equal, and says whether either has a marker in it.
    pub(super) fn compare_shapes(&mut self, left: LfTy<'a>, right: LfTy<'a>) -> bool {
        if self.shapes.markers.is_empty() {
            return false;
        }
        let m = self.m;
        match (self.marked_place(left), self.marked_place(right), m.lf_type_view(left), m.lf_type_view(right)) {
            (Some(place), ..) => self.learn_shape(place, right),
            (_, Some(place), ..) => self.learn_shape(place, left),
            (.., LfTyView::Pi { domain: a, codomain: b, .. }, LfTyView::Pi { domain: c, codomain: d, .. }) => {
                return m.deep(|| self.compare_shapes(a, c) | self.compare_shapes(b, d));
            }
            _ => return false,
        }
        true
    }

    fn learn_shape(&mut self, place: usize, ty: LfTy<'a>) {
        match self.m.lf_type_view(ty) {
            _ if self.shapes.known[place].is_some() || self.marked_place(ty).is_some() => {}
            LfTyView::Atom(family, _) => self.shapes.known[place] = Some(Shape::Atom(family)),
            LfTyView::Pi { domain, codomain, .. } if let Some([from, to]) = self.make_function(place) => {
                self.m.deep(|| [(from, domain), (to, codomain)].map(|(place, ty)| self.learn_shape(place, ty)));
            }
            _ => {}
        }
    }

    fn make_function(&mut self, place: usize) -> Option<[usize; 2]> {
        let is_open = self.shapes.known[place].is_none() && self.shapes.known.len() < MOST_SHAPES;
        let depth = self.shapes.depths.get(&place).map_or(1, |outer| outer + 1);
        let [from, to] = (is_open && depth <= MOST_NESTED_ARROWS).then(|| [self.shapes.add(), self.shapes.add()])?;
        self.shapes.depths.extend([(from, depth), (to, depth)]);
        self.shapes.known[place] = Some(Shape::Function(from, to));
        Some([from, to])
    }

    /// Notes the shape of each of a context's last entries that is the same however they are cut into blocks.
    pub(super) fn consult_schema(&mut self, context: Value<'a>, count: usize, blocks: &[Alternative<'a>]) {
        let m = self.m;
        let mut types: Vec<_> = m.entries(context).take(count).map(|entry| entry.ty).collect();
        types.reverse();
        let fits = |start: usize, block: &Alternative<'a>| {
            let is_like = |(&ty, (_, wanted)): (&LfTy<'a>, &(_, LfType<'a>))| {
                self.marked_place(ty).is_some() || m.target(ty).map(|(family, _)| family) == wanted.family()
            };
            types.get(start..start + block.entries.len()).is_some_and(|own| own.iter().zip(block.entries).all(is_like))
        };
        let mut is_whole_from = vec![false; types.len() + 1];
        is_whole_from[types.len()] = true;
        for start in (0..types.len()).rev() {
            is_whole_from[start] =
                blocks.iter().any(|block| fits(start, block) && is_whole_from[start + block.entries.len()]);
        }
        let (mut starts_block, mut choices) = (vec![false; types.len() + 1], vec![Vec::new(); types.len()]);
        starts_block[0] = true;
        for start in 0..types.len() {
            for block in blocks.iter().filter(|block| fits(start, block) && is_whole_from[start + block.entries.len()])
            {
                if starts_block[start] {
                    starts_block[start + block.entries.len()] = true;
                    block.entries.iter().zip(&mut choices[start..]).for_each(|(&(_, ty), all)| all.push(ty));
                }
            }
        }
        for (ty, choices) in types.into_iter().zip(choices) {
            if let (Some(place), [first, others @ ..]) = (self.marked_place(ty), &choices[..])
                && others.iter().all(|&other| has_same_shape(*first, other))
            {
                let shape = self.shapes.add_written(*first);
                self.shapes.by_schema.insert(place, shape);
            }
        }
    }

    /// Whether the schema has spoken for the `_` at this place, and no marker is left that could meet its blocks.
    pub(super) fn is_from_schema(&self, span: Span) -> bool {
        let Shapes { markers, by_span, by_schema, .. } = &self.shapes;
        markers.is_empty() && by_span.get(&span).is_some_and(|place| by_schema.contains_key(place))
    }

    /// A box that is used in a context shows the types of the entries there that have the names of its own.
    pub(super) fn compare_entry_shapes(&mut self, own: Value<'a>, around: Value<'a>) {
        let m = self.m;
        for entry in m.entries(own).take(if self.shapes.markers.is_empty() { 0 } else { MOST_SHAPES }) {
            if let Some(namesake) = m.entries(around).find(|other| other.name.is_some() && other.name == entry.name) {
                self.compare_shapes(entry.ty, namesake.ty);
            }
        }
    }

    /// Learns that a type is a function, and says whether that calls for another reading.
    pub(super) fn is_found_to_be_function(&mut self, ty: LfTy<'a>) -> bool {
        self.marked_place(ty).is_some_and(|place| self.make_function(place).is_some())
    }
}

fn has_same_shape(one: LfType<'_>, other: LfType<'_>) -> bool {
    match (one, other) {
        (LfType::Pi(a), LfType::Pi(b)) => {
            deep(|| has_same_shape(a.domain, b.domain) && has_same_shape(a.codomain, b.codomain))
        }
        (LfType::Atom(a, _), LfType::Atom(b, _)) => a == b,
        _ => false,
    }
}
