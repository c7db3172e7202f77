//! Replaces each metavariable by its solution. A solution that is used in several places stays shared.

use bumpalo::Bump;
use hashbrown::HashMap;

use crate::core::Item;
use crate::core::{Ix, Kind, LfTerm, MetaId, Term, Unbox};
use crate::nbe::map::Map;
use crate::nbe::{Env, Machine, Solution, Unfolding};

struct Zonker<'z, 'a> {
    m: &'z Machine<'a>,
    depth: usize,
    /// For each depth, an environment of that many variables.
    envs: Vec<Env<'a>>,
    done: HashMap<MetaId, &'a Term<'a>>,
    copies: HashMap<*const Term<'a>, &'a Term<'a>>,
}

pub fn zonk<'a>(m: &Machine<'a>, items: &[Item<'a>]) -> &'a [Item<'a>] {
    let items = &*m.arena.alloc_slice_clone(items);
    if !m.has_metas() {
        return items;
    }
    let mut zonker = Zonker { m, depth: 0, envs: vec![m.empty_env()], done: HashMap::new(), copies: HashMap::new() };
    m.arena.alloc_slice_fill_iter(items.iter().map(|item| {
        let data = if let Item::Declare(.., Kind::Con(con)) = item { m.data(con.data) } else { None };
        zonker.under(data.map_or(0, |data| data.params as usize), |zonker| zonker.item(item))
    }))
}

impl<'a> Zonker<'_, 'a> {
    fn env(&mut self) -> Env<'a> {
        while self.envs.len() <= self.depth {
            self.envs.push(self.m.push(self.envs[self.envs.len() - 1], self.m.untyped_var(None)));
        }
        self.envs[self.depth]
    }

    fn solution(&self, meta: MetaId) -> Option<&'a Term<'a>> {
        if let Solution::Term(term) = self.m.solution(meta)? { Some(term) } else { None }
    }

    fn is_solved_head(&self, term: &Term<'a>) -> bool {
        matches!(*term, Term::Meta(meta) | Term::Shared(_, &Term::Meta(meta)) | Term::MetaAt(meta, _) if self.solution(meta).is_some())
    }

    fn outside<R>(&mut self, skip: u32, work: impl FnOnce(&mut Self) -> R) -> R {
        self.depth -= skip as usize;
        let result = work(self);
        self.depth += skip as usize;
        result
    }

    /// For a solution that would make a redex, or that needs a substitution.
    fn reduced(&mut self, term: &'a Term<'a>) -> Term<'a> {
        let (m, env) = (self.m, self.env());
        let reduced = m.alloc(m.quote(m.fold(m.delay(term, env)), env));
        self.term(reduced)
    }

    fn meta(&mut self, skip: u32, meta: MetaId) -> Term<'a> {
        let Some(solution) = self.solution(meta) else { return Term::Meta(meta) };
        let zonked = match self.done.get(&meta) {
            Some(&zonked) => zonked,
            None if solution.is_atom() => solution,
            None => {
                let zonked = self.outside(skip, |zonker| crate::nbe::deep(|| zonker.boxed(solution)));
                self.done.insert(meta, zonked);
                zonked
            }
        };
        match *zonked {
            Term::Var(Ix(index)) => Term::Var(Ix(index + skip)),
            Term::Shared(more, inner) => Term::Shared(skip + more, inner),
            // A hole at a leaf must stay recognisable, for a call to get stuck there.
            atom if atom.is_atom() || skip == 0 && matches!(atom, Term::Hole(..)) => atom,
            _ => Term::Shared(skip, zonked),
        }
    }
}

impl<'a> Map<'a, 'a> for Zonker<'_, 'a> {
    fn arena(&self) -> &'a Bump {
        self.m.arena
    }

    fn under<R>(&mut self, count: usize, inside: impl FnOnce(&mut Self) -> R) -> R {
        self.depth += count;
        let result = inside(self);
        self.depth -= count;
        result
    }

    fn shared(&mut self, skip: u32, body: &'a Term<'a>) -> Term<'a> {
        match *body {
            Term::Meta(meta) => self.meta(skip, meta),
            _ => {
                let key = std::ptr::from_ref(body);
                let zonked =
                    self.copies.get(&key).copied().unwrap_or_else(|| self.outside(skip, |zonker| zonker.boxed(body)));
                self.copies.insert(key, zonked);
                Term::Shared(skip, zonked)
            }
        }
    }

    fn term(&mut self, term: &'a Term<'a>) -> Term<'a> {
        let m = self.m;
        match *term {
            Term::Meta(meta) => self.meta(0, meta),
            Term::App([head, ..]) if self.is_solved_head(head) => self.reduced(term),
            Term::MetaAt(..) if self.is_solved_head(term) => self.reduced(term),
            _ => {
                m.tick();
                self.term_children(term)
            }
        }
    }

    fn lf(&mut self, term: &'a LfTerm<'a>) -> LfTerm<'a> {
        let m = self.m;
        let LfTerm::Unbox(unbox) = term else { return self.lf_children(term) };
        if let (Term::Meta(meta), true, []) = (unbox.term, unbox.subst.is_identity(), unbox.args) {
            match self.solution(meta) {
                Some(Term::Box(inside)) => return crate::nbe::deep(|| self.lf(inside)),
                Some(solution) if solution.is_inferable() => {
                    return LfTerm::Unbox(m.alloc(Unbox { term: self.meta(0, meta), ..**unbox }));
                }
                _ => {}
            }
        }
        if !self.is_solved_head(&unbox.term) {
            return self.lf_children(term);
        }
        let env = self.env();
        let reduced = m.alloc(m.quoter(Unfolding::Nothing).lf(m.eval_lf(term, env), env));
        self.lf_children(reduced)
    }

    fn subst(&mut self, subst: &'a crate::core::Subst<'a>) -> crate::core::Subst<'a> {
        let m = self.m;
        match subst.base {
            crate::core::SubstBase::Unbox(_, (head, _)) if self.is_solved_head(head) => {
                let env = self.env();
                self.subst_children(m.alloc(m.quoter(Unfolding::Nothing).subst(m.eval_subst(subst, env), env)))
            }
            _ => self.subst_children(subst),
        }
    }
}
