//! LF terms and substitutions.

use super::generator::Generator;
use super::text::Text;
use super::types::{Context, Sort, TM_TM, Ty};

impl Generator {
    /// The entries that can be written, oldest first.
    fn variables(&self, context: &Context) -> Vec<(String, Sort)> {
        let hidden = context.head.as_ref().filter(|_| self.scope.is_closed).map_or(&[][..], |head| &head.witness);
        let length = hidden.len() + context.entries.len();
        let hidden = hidden.iter().enumerate().map(|(place, &sort)| (format!("#{}", length - 1 - place), sort));
        hidden.chain(context.entries.iter().enumerate().map(|(place, &sort)| (format!("x{place}"), sort))).collect()
    }

    pub fn lf(&mut self, context: &Context, sort: Sort, depth: usize) -> Text {
        self.part(depth + 1, |this, room| {
            let depth = room.saturating_sub(1);
            let inner = depth.saturating_sub(1);
            let found = match this.choose.below(100) {
                0..30 => this.variable(context, sort, depth),
                30..60 if depth > 0 => this.unbox(context, sort, inner),
                30..75 if depth == 0 => this.unchanged_box(context, sort).or_else(|| this.variable(context, sort, 0)),
                60..68 if depth > 1 => this.computed(context, sort, inner),
                _ => None,
            };
            let mut term = found.unwrap_or_else(|| this.constant(context, sort, depth));
            if room == 0 {
                return term;
            }
            if this.scope.slips && this.choose.percent(12) {
                term.0[this.choose.below(3)] = this.lf(context, sort, 0).first();
            }
            if this.choose.percent(this.disguises) {
                let template = match (this.choose.below(4), sort) {
                    (0, _) => "($1, $2 : $3 :> $2)[..; $0]",
                    (1, _) => "($1, $2 : tm :> ($1 :> $0 : $1 |- $3)[^1])[..; a]",
                    (2, _) => "(id {$1 |- $3} $0)[..]",
                    _ => "($1 :> $0 : $1 |- $3)[..]",
                };
                let which = this.choose.below(3);
                term.0[which] = text!(template, term.0[which], context, context.next_name(), sort).first();
            }
            term
        })
    }

    fn variable(&mut self, context: &Context, sort: Sort, depth: usize) -> Option<Text> {
        let fits = |(_, entry): &(String, Sort)| *entry == sort || depth > 0 && entry.result() == sort;
        let variables = self.variables(context).into_iter().filter(fits);
        let (name, entry) = self.choose.by_name(variables, |(name, _)| name.clone())?;
        Some(match entry {
            Sort::Arrow(from, _) if entry != sort => text!("($0 $1)", name, self.lf(context, *from, depth - 1)),
            Sort::Arrow(..) if name.starts_with('x') => {
                let long = format!("(\\{0}. {name} {0})", context.next_name());
                Text(std::array::from_fn(|_| self.choose.one_of(&[&name, &long]).clone()))
            }
            _ => text!(name),
        })
    }

    fn constant(&mut self, context: &Context, sort: Sort, depth: usize) -> Text {
        let inner = depth.saturating_sub(1);
        match (sort, if depth == 0 { 0 } else { self.choose.below(7) }) {
            (Sort::Arrow(from, to), _) => {
                text!("(\\$0. $1)", context.next_name(), self.lf(&context.with(&[*from]), *to, depth))
            }
            (Sort::Tp, 0 | 1) => text!("b"),
            (Sort::Tp, _) => text!("(arr $0 $1)", self.lf(context, sort, inner), self.lf(context, sort, inner)),
            (Sort::Tm, 0) => text!("a"),
            (Sort::Tm, 1 | 2) => text!("(c $0)", self.lf(context, sort, inner)),
            (Sort::Tm, 3 | 4) => text!("(app $0 $1)", self.lf(context, sort, inner), self.lf(context, sort, inner)),
            (Sort::Tm, _) => text!("(lam $0 $1)", self.lf(context, Sort::Tp, inner), self.lf(context, TM_TM, inner)),
            (Sort::Pkg, 1) => text!("(quote $0)", self.term(&Ty::Box(Context::default(), Sort::Tm), inner)),
            (Sort::Pkg, _) => text!("(pack $0)", self.derivation(context, depth)),
            (Sort::Mark, _) => text!("dot"),
            (Sort::Of(_), _) => unreachable!("a derivation is made with its indices"),
        }
    }

    /// Of any `of M T`, which is left to inference.
    fn derivation(&mut self, context: &Context, depth: usize) -> Text {
        let inner = depth.saturating_sub(1);
        let entries = self.variables(context).into_iter().filter(|(_, sort)| matches!(sort, Sort::Of(_)));
        let entry = self.choose.by_name(entries, |(name, _)| name.clone());
        let boxed = self.atom(|ty| matches!(ty, Ty::Derivation(inside, ..) if inside.is_prefix_of(context)));
        match (self.choose.below(6), entry, boxed) {
            (0 | 1, Some((name, _)), _) => text!(name),
            (0..=2, _, Some((boxed, _))) => text!("$0[..]", boxed),
            (3, ..) if depth > 0 => text!("(of-c $0)", self.derivation(context, inner)),
            (4, ..) if depth > 0 => {
                text!("(of-app $0 $1)", self.derivation(context, inner), self.derivation(context, inner))
            }
            _ => text!("(ax $0 $1)", self.lf(context, Sort::Tm, inner), self.lf(context, Sort::Tp, inner)),
        }
    }

    fn unchanged_box(&mut self, context: &Context, sort: Sort) -> Option<Text> {
        let (atom, _) = self.atom(|ty| match ty {
            Ty::Box(inside, found) => *found == sort && (inside.is_prefix_of(context) || *inside == Context::default()),
            Ty::Variable(inside) => sort == Sort::Tm && inside.is_prefix_of(context),
            _ => false,
        })?;
        Some(text!("$0[..]", atom))
    }

    /// A box in scope under a substitution, and applied if it is an LF function.
    pub fn unbox(&mut self, context: &Context, sort: Sort, depth: usize) -> Option<Text> {
        let parts = |ty: &Ty| match ty {
            Ty::Box(inside, found) => Some((inside.clone(), *found)),
            Ty::Variable(inside) => Some((inside.clone(), Sort::Tm)),
            _ => None,
        };
        let usable: Vec<Ty> = (self.scope.atoms.iter().map(|atom| atom.ty.clone()))
            .filter(|ty| {
                parts(ty).is_some_and(|(inside, found)| {
                    (found == sort || found.result() == sort) && self.reaches(&inside, context, Some(found))
                })
            })
            .collect();
        let (atom, ty) = self.atom(|ty| usable.contains(ty))?;
        let (inside, found) = parts(&ty)?;
        let term = self.substituted(atom, &inside, context, found, depth);
        Some(match found {
            Sort::Arrow(from, _) if found != sort => text!("($0 $1)", term, self.lf(context, *from, depth)),
            _ => term,
        })
    }

    /// Any computation under a substitution.
    fn computed(&mut self, context: &Context, sort: Sort, depth: usize) -> Option<Text> {
        let inside = Some(self.context()).filter(|inside| self.reaches(inside, context, Some(sort)))?;
        let ty = Ty::Box(inside.clone(), sort);
        let boxed = text!("($0 : $1)", self.term(&ty, depth), ty);
        Some(self.substituted(boxed, &inside, context, sort, depth.saturating_sub(1)))
    }

    /// Sometimes by two substitutions, which the spellings compose or apply in turn.
    fn substituted(&mut self, boxed: Text, from: &Context, to: &Context, sort: Sort, depth: usize) -> Text {
        let middle = self.context();
        if self.choose.percent(20) && self.reaches(from, &middle, None) && self.reaches(&middle, to, None) {
            let (inner, outer) =
                (self.substitution(from, &middle, None, depth), self.substitution(&middle, to, None, depth));
            let templates = ["($3 :> $0[$1])[$2]", "$0[($1 : $3 |- $4)[$2]]"];
            let ways = templates.map(|template| text!(template, boxed, inner, outer, middle, from));
            return Text(std::array::from_fn(|which| ways[self.choose.below(2)].0[which].clone()));
        }
        text!("$0[$1]", boxed, self.substitution(from, to, Some(sort), depth))
    }

    /// Whether there is a substitution between them. If it is only for a term of one type, it may strengthen.
    pub fn reaches(&self, from: &Context, to: &Context, sort: Option<Sort>) -> bool {
        from.head.is_none()
            || from.head == to.head
            || self.scope.is_closed
            || sort.is_some_and(|sort| from.can_drop_head(sort))
            || self.scope.atoms.iter().any(|atom| Self::bridges(&atom.ty, from, to))
    }

    fn bridges(ty: &Ty, from: &Context, to: &Context) -> bool {
        matches!(ty, Ty::Substitution(range, domain)
            if domain.is_prefix_of(from) && (range.head.is_none() || range.head == to.head))
    }

    pub fn substitution(&mut self, from: &Context, to: &Context, sort: Option<Sort>, depth: usize) -> Text {
        let is_dropped = |entry| sort.is_some_and(|sort| from.can_drop(entry, sort));
        let (mut whole, covered, hidden) = self.base(from, to, sort, depth);
        // Where a shift covers the entry before an `Of`, that entry is its own image.
        let mut previous = text!("x$0", covered.saturating_sub(1));
        for &entry in hidden.iter().chain(&from.entries[covered..]) {
            let mut component = match entry {
                Sort::Of(tp) => text!("(ax $0 $1)", previous, tp),
                _ => self.lf(to, entry, depth),
            };
            for which in 0..3 {
                let is_of = matches!(entry, Sort::Of(_));
                if is_of && previous.0[which] == "_" || is_dropped(entry) && self.choose.percent(30) {
                    component.0[which] = "_".into();
                } else if !is_of && is_dropped(entry) && self.choose.percent(50) {
                    component.0[which] = self.lf(to, entry, 0).first();
                }
            }
            (whole, previous) = (text!("$0; $1", whole, component), component);
        }
        whole
    }

    /// How a substitution starts, how many entries that covers, and the hidden entries that it leaves to be given.
    fn base(&mut self, from: &Context, to: &Context, sort: Option<Sort>, depth: usize) -> (Text, usize, Vec<Sort>) {
        let can_shift = from.head == to.head;
        let can_forget = from.head.is_none() || sort.is_some_and(|sort| from.can_drop_head(sort));
        let must_bridge = !can_shift && !can_forget && !self.scope.is_closed;
        if let Some((atom, Ty::Substitution(range, domain))) = self.atom(|ty| Self::bridges(ty, from, to))
            && (must_bridge || depth > 0 && self.choose.percent(50))
            && !matches!(from.entries.get(domain.entries.len()), Some(Sort::Of(_)))
        {
            let start = match range == *to && self.choose.percent(70) {
                true => atom,
                false => text!("$0[$1]", atom, self.substitution(&range, to, None, 0)),
            };
            return (start, domain.entries.len(), Vec::new());
        }
        if can_shift && !(can_forget && self.choose.percent(20)) {
            let shared = from.entries.iter().zip(&to.entries).take_while(|(mine, other)| mine == other).count();
            let covered = if self.choose.percent(50) { shared } else { self.choose.below(shared + 1) };
            let ways = [format!("^{}", to.entries.len() - covered), "..".into()];
            return (Text(std::array::from_fn(|_| self.choose.one_of(&ways))), covered, Vec::new());
        }
        let hidden =
            from.head.as_ref().filter(|_| self.scope.is_closed).map_or(Vec::new(), |head| head.witness.clone());
        (text!("^"), 0, hidden)
    }
}
