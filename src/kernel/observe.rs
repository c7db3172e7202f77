//! Observations of a `codata`, and projections of a record: what they compute, and how copatterns are typed.

use super::*;

/// What a branch of a tree defines: an observation, unless it is the definition itself, on the later parameters.
#[derive(Clone, Copy, Default)]
pub struct Path<'a> {
    /// With its arguments up to the value observed.
    pub observation: Option<(Id, &'a [Value<'a>])>,
    pub earlier_params: usize,
    /// How many observations it stands under.
    pub depth: u32,
}

impl<'a> World<'a> {
    pub fn as_record(self, ty: Value<'a>) -> Option<&'a Data<'a>> {
        self.data(self.as_data(ty)?.0).filter(|data| data.nature == Nature::Record)
    }

    /// A record's fields, or else its projections.
    pub fn fields(self, value: Value<'a>, ty: Value<'a>) -> Option<&'a [Value<'a>]> {
        let (projections, args) = (self.as_record(ty)?.observations?, self.joined(self.as_data(ty)?.1, &[value]));
        let Node::Con(_, fields) = *self.whnf(value) else {
            return Some(self.slice(projections.iter().map(|&id| self.spine(Head::Def(id), args))));
        };
        Some(fields)
    }

    /// Which field of which record a definition projects.
    pub fn projected(self, id: Id) -> Option<(Id, usize)> {
        let data = self.data(self.def(id)?.observes?.data)?;
        Some((*data.constructors?.first()?, data.observations?.binary_search(&id).ok()?))
    }

    /// Goes on from an observation's own arguments, which are in `env`.
    pub fn observe(self, id: Id, env: Env<'a>) -> Option<(&'a Tree<'a>, Env<'a>)> {
        let (Observed { data, position }, &(value, before, ..)) = (self.def(id)?.observes?, env.0?);
        match *self.whnf(value) {
            // e-project
            Node::Con(_, fields) => {
                Some((&Tree::Leaf(Term::Var(Ix(0))), self.push(env, fields.get(self.projected(id)?.1)?)))
            }
            // e-observe
            Node::Spine(Head::Def(own), args, _) => {
                let Stop::AwaitsObservation(branches, inside) = self.deep(|| self.unfold(own, args)).err()? else {
                    return None;
                };
                let mut given = Vec::from_iter(before.iter().take((position - self.data(data)?.params) as usize));
                given.reverse();
                self.take(branch_for(branches, Label::Constructor(id))?, inside, &given)
            }
            _ => None,
        }
    }
}

impl<'a> Checker<'a> {
    /// t-copatterns
    pub fn check_copatterns(&mut self, scope: Scope<'a>, branches: &'a [Branch<'a>], goal: Value<'a>) -> Check {
        let (w, outer, mut known) = (scope.w, self.path, Vec::<(Typed<'a>, Value<'a>)>::new());
        let data = w.as_data(goal).and_then(|(data, _)| w.data(data)).filter(|it| it.nature == Nature::Coinductive);
        let ids = data.and_then(|data| data.observations).ok_or(Rule("t-copatterns"))?;
        let is_observation = |it: &Branch| matches!(it.label, Label::Constructor(id) if ids.contains(&id));
        require(branches.is_sorted_by(|a, b| a.label < b.label) && branches.iter().all(is_observation), "t-branches")?;
        let (head, first) = outer.observation.unwrap_or((self.owner, &[]));
        let value = w.spine(Head::Def(head), w.joined(first, &self.params[outer.earlier_params..]));
        for &id in ids {
            self.mention(w, id)?;
            let branch = branch_for(branches, Label::Constructor(id));
            let (mut inside, args, ty) =
                match (split::observe(scope, id, Typed { value, ty: goal }, self.scrutinees), branch) {
                    (Ok(entered), Some(_)) => entered,
                    (outcome, None) => {
                        self.misses_case |= !matches!(outcome, Err(Failure::No));
                        continue;
                    }
                    (Err(_), Some(_)) => return Err(Rule("t-branch")),
                };
            // t-earlier: a later observation's type may speak of what the earlier ones give.
            if known.iter().any(|(key, _)| w.occurs(key.value, ty)) {
                inside.w = known.iter().fold(inside.w, |w, &(key, value)| w.learn(key, value));
            }
            let branch = branch.ok_or(Rule("t-branch"))?;
            self.path =
                Path { observation: Some((id, args)), earlier_params: self.params.len(), depth: outer.depth + 1 };
            self.check_branch(inside, branch, ty)?;
            if let Tree::Leaf(body) | Tree::Clause(_, Tree::Leaf(body)) = &branch.body
                && w.indices(goal).is_some_and(|indices| indices.is_empty())
                && inside.env.address() == scope.env.address()
                && branch.pruned.is_empty()
            {
                known.push((Typed { value: w.spine(Head::Def(id), args), ty }, scope.eval(body)));
            }
        }
        self.path = outer;
        Ok(())
    }
}
