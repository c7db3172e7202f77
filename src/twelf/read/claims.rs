//! What `%mode`, `%block`, `%worlds`, `%total` and `%reduces` say. They are only recorded here.

use hashbrown::HashMap;

use super::Reader;
use crate::core::Name;
use crate::elab::{Category, Report};
use crate::syntax::ast::Ident;
use crate::twelf::lf::{Const, Metas, Place, Role, Terms, Tm};
use crate::twelf::reconstruct::{Failure, Outcome, undeclared};
use crate::twelf::syntax::ast::{Binder, CallPattern, Mode, Modes};

#[derive(Clone, Copy)]
pub struct Block<'p> {
    pub name: Name,
    /// The parameters and then the entries, in front of `type`.
    pub telescope: Tm<'p>,
    pub params: u32,
}

pub struct Total {
    pub place: Place,
    pub families: Vec<Const>,
}

/// One argument of a family is no larger than another. Both are counted among all of its arguments.
#[derive(Clone, Copy)]
pub struct Reduction {
    pub small: usize,
    pub large: usize,
}

#[derive(Default)]
pub struct Claims<'p> {
    /// For all of a family's arguments.
    pub modes: HashMap<Const, Vec<Mode>>,
    /// What `%mode` calls the argument in each place.
    pub argument_names: HashMap<(Const, usize), Name>,
    pub worlds: HashMap<Const, Vec<Block<'p>>>,
    pub totals: Vec<Total>,
    /// The arguments that a family's `%total` names.
    pub measures: HashMap<Const, Vec<usize>>,
    pub reductions: HashMap<Const, Vec<Reduction>>,
    blocks: HashMap<Name, Vec<Block<'p>>>,
}

impl<'p> Reader<'_, 'p> {
    /// A family that is given this many arguments, with the number of its implicit ones.
    fn applied(&self, name: Ident, given: usize) -> Outcome<(Const, usize)> {
        let family = self.family(name)?;
        let (declared, title) = (&self.found.signature[family], self.names.text(name.name));
        let explicit = declared.ty.binders().count() - declared.implicit as usize;
        let message = match declared.value {
            Some(_) => format!("`{title}` is a definition, and has no constants of its own"),
            None if given == explicit => return Ok((family, declared.implicit as usize)),
            None => format!("`{title}` takes {explicit} explicit arguments, but is given {given}"),
        };
        Err(Report::error(Category::Type, name.span, message).into())
    }

    pub(super) fn declare_modes(&mut self, t: Terms<'_>, modes: &Modes<'_>) -> Outcome<()> {
        let (family, modes) = match modes {
            // Only search can tell a defined family from what it stands for, and search needs no modes.
            Modes::Short(name, _) if self.found.signature[self.family(*name)?].value.is_some() => return Ok(()),
            Modes::Short(name, modes) => {
                let (family, implicit) = self.applied(*name, modes.len())?;
                let names =
                    modes.iter().zip(implicit..).filter_map(|(&(_, name), place)| Some(((family, place), name?)));
                self.found.claims.argument_names.extend(names);
                (family, modes.iter().map(|&(mode, _)| mode).collect())
            }
            Modes::Full(written, modes) => {
                let mut reconstruction = self.reconstruction(t, Role::Given);
                let open = reconstruction.type_or_kind(written)?;
                let ty = reconstruction.close(t, written.span, open, None)?.ty;
                let mode_of = |arg| modes.iter().rev().nth(Metas::new(t).as_variable(arg)? as usize).copied();
                let modes: Option<Vec<_>> = ty.target().args().iter().copied().map(mode_of).collect();
                let message = "each argument of the family, implicit or not, must be a variable with a mode";
                ty.family().zip(modes).ok_or_else(|| Report::error(Category::Type, written.span, message))?
            }
        };
        self.set_modes(family, &modes);
        Ok(())
    }

    /// The modes are for the last arguments. An earlier one is an input if an input's type needs it, and else an output.
    pub(super) fn set_modes(&mut self, family: Const, written: &[Mode]) {
        let domains: Vec<_> = self.found.signature[family].ty.binders().map(|(_, domain)| domain).collect();
        let inferred = domains.len() - written.len();
        let mut modes = [&vec![Mode::Neither; inferred], written].concat();
        for (place, domain) in domains.iter().enumerate().rev() {
            domain.each_free(|index| {
                let needed = place - 1 - index as usize;
                if needed < inferred && modes[needed] != Mode::Input && modes[place] != Mode::Neither {
                    modes[needed] = modes[place];
                }
            });
        }
        self.found.claims.modes.insert(family, modes);
    }

    pub(super) fn declare_block(
        &mut self,
        t: Terms<'_>,
        name: Ident,
        params: &[Binder<'_>],
        entries: &[Binder<'_>],
    ) -> Outcome<()> {
        let mut reconstruction = self.reconstruction(t, Role::Given);
        let open = reconstruction.telescope(params.iter().chain(entries))?;
        let closed = reconstruction.close(self.home, self.place.span, open, None)?;
        if closed.implicit > 0 {
            let report = Report::error(Category::Unsolved, name.span, "the types in this block have free variables");
            return Err(report.with_help("bind them after `some`, as in `some {T:tp}`".to_owned()).into());
        }
        for (_, ty) in closed.ty.binders() {
            ty.family().into_iter().for_each(|family| self.found.subordination.add(family, ty));
        }
        let block = Block { name: name.name, telescope: closed.ty, params: params.len() as u32 };
        self.found.claims.blocks.insert(name.name, vec![block]);
        Ok(())
    }

    fn blocks(&self, names: &[Ident]) -> Outcome<Vec<Block<'p>>> {
        let mut all: Vec<Block<'p>> = Vec::new();
        for name in names {
            match (self.found.claims.blocks.get(&name.name), self.found.signature.lookup(name.name)) {
                (Some(blocks), _) => all.extend(blocks),
                (None, Some(None)) => return Err(Failure::Consequent),
                (None, _) => return Err(undeclared(self.names, name.name, name.span)),
            }
        }
        // A union of unions could otherwise double with each declaration.
        let mut seen = hashbrown::HashSet::new();
        all.retain(|block| seen.insert(std::ptr::from_ref(block.telescope)));
        Ok(all)
    }

    pub(super) fn declare_union(&mut self, name: Ident, parts: &[Ident]) -> Outcome<()> {
        self.blocks(parts).map(|blocks| drop(self.found.claims.blocks.insert(name.name, blocks)))
    }

    pub(super) fn declare_worlds(&mut self, blocks: &[Ident], patterns: &[CallPattern]) -> Outcome<()> {
        let (blocks, families) = (self.blocks(blocks)?, self.positions(&[], patterns)?);
        for (family, _) in families {
            self.found.claims.worlds.insert(family, blocks.clone());
            self.freeze(&[family]);
        }
        Ok(())
    }

    /// Each family, with the places of the arguments that have these names, in the order of the names.
    fn positions(&self, names: &[Ident], patterns: &[CallPattern]) -> Outcome<Vec<(Const, Vec<usize>)>> {
        let is_used = |name: &&Ident| patterns.iter().any(|pattern| pattern.args.contains(&Some(name.name)));
        if let Some(name) = names.iter().find(|name| !is_used(name)) {
            let message = format!("`{}` is not an argument of any family here", self.names.text(name.name));
            return Err(Report::error(Category::Scope, name.span, message).into());
        }
        let places = |CallPattern { family, args }: &CallPattern| {
            let (family, implicit) = self.applied(*family, args.len())?;
            let place = |name: &Ident| Some(implicit + args.iter().position(|&arg| arg == Some(name.name))?);
            Ok((family, names.iter().filter_map(place).collect()))
        };
        patterns.iter().map(places).collect()
    }

    pub(super) fn declare_total(&mut self, order: &[Ident], patterns: &[CallPattern]) -> Outcome<()> {
        let measures = self.positions(order, patterns)?;
        let families = measures.iter().map(|&(family, _)| family).collect();
        self.found.claims.totals.push(Total { place: self.place, families });
        self.found.claims.measures.extend(measures);
        Ok(())
    }

    pub(super) fn declare_reduction(&mut self, small: &[Ident], large: &[Ident], all: &[CallPattern]) -> Outcome<()> {
        for ((family, small), (_, large)) in self.positions(small, all)?.into_iter().zip(self.positions(large, all)?) {
            let pairs = small.into_iter().zip(large).map(|(small, large)| Reduction { small, large });
            self.found.claims.reductions.entry(family).or_default().extend(pairs);
        }
        Ok(())
    }
}
