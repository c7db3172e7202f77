//! Twelf's blocks as the alternatives of Orca's schemas.
//!
//! A schema asks more than a world: its blocks must end differently, and their parameters must be readable from their
//! types. A block that falls short gets one more entry, a *mark*, of a family that nothing else mentions.

use crate::core::{Interner, Name};
use crate::twelf::lf::{Binders, Const, Constant, Head, Metas, Place, Relevant, Signature, TYPE, Terms, Tm};
use crate::twelf::read::Block;

/// An alternative's place among those of the whole development.
pub type Index = usize;

#[derive(Clone, Copy)]
pub struct Alternative<'p> {
    pub name: Name,
    pub params: &'p Binders<'p>,
    /// Under the parameters. The mark is the last.
    pub entries: &'p Binders<'p>,
    pub is_marked: bool,
}

impl<'p> Alternative<'p> {
    fn unmarked(&self) -> &'p Binders<'p> {
        &self.entries[..self.entries.len() - usize::from(self.is_marked)]
    }

    fn last_family(&self) -> Option<Const> {
        self.entries.last()?.1.family()
    }

    /// Whether each parameter is strict somewhere. An entry will not do as its argument: outside the block it is some
    /// variable of the context, and no equation about that could be solved.
    fn is_readable(&self, metas: &Metas<'p>) -> bool {
        let mut is_read = vec![false; self.params.len()];
        self.entries.iter().zip(0..).for_each(|(&(_, ty), earlier)| metas.note_strict(ty, earlier, &mut is_read));
        !is_read.contains(&false)
    }
}

/// The entries that a premise adds, as whole blocks of its family's world.
pub struct Extension<'a> {
    /// With the marks, and without what cannot matter to the family.
    pub context: Vec<(Option<Name>, Tm<'a>)>,
    /// For each of the premise's binders, its position in `context`.
    pub places: Vec<Option<u32>>,
}

#[derive(Default)]
pub struct Alternatives<'p>(Vec<Alternative<'p>>);

impl<'p> std::ops::Index<Index> for Alternatives<'p> {
    type Output = Alternative<'p>;

    fn index(&self, index: Index) -> &Alternative<'p> {
        &self.0[index]
    }
}

impl<'p> Alternatives<'p> {
    /// The block with only some of its entries, and the parameters that those need. None if no entry is left.
    pub fn add(&mut self, t: Terms<'p>, block: Block<'p>, stays: impl Fn(Tm<'p>) -> bool) -> Option<Index> {
        let (binders, params) = (Vec::from_iter(block.telescope.binders()), block.params as usize);
        let mut keep: Vec<_> =
            binders.iter().enumerate().map(|(place, &(_, ty))| place >= params && stays(ty)).collect();
        for place in (0..binders.len()).rev() {
            if keep[place] {
                binders[place].1.each_free(|index| keep[place - 1 - index as usize] = true);
            }
        }
        let kept = t.thinned(&binders, |place| keep[place]).0;
        let (params, entries) = kept.split_at(keep[..params].iter().filter(|&&is_kept| is_kept).count());
        let metas = Metas::new(t);
        let same = |these: &Binders<'p>, those: &Binders<'p>| {
            these.len() == those.len() && these.iter().zip(those).all(|(this, that)| metas.are_equal(this.1, that.1))
        };
        let known = self.0.iter().position(|own| same(own.entries, entries) && same(own.params, params));
        if known.is_none() && !entries.is_empty() {
            self.0.push(Alternative { name: block.name, params, entries, is_marked: false });
            return Some(self.0.len() - 1);
        }
        known
    }

    /// Marks what has to be marked for each of these to be a schema. Of blocks that end alike, the first goes without.
    pub fn mark<'s>(
        &mut self,
        t: Terms<'p>,
        schemas: impl Iterator<Item = &'s [Index]>,
        signature: &mut Signature<'p>,
        names: &Interner,
    ) {
        let metas = Metas::new(t);
        for schema in schemas {
            let mut endings = Vec::new();
            for &index in schema {
                let own = &mut self.0[index];
                let is_readable = own.is_marked || own.is_readable(&metas);
                if is_readable && !endings.contains(&own.last_family()) {
                    endings.push(own.last_family());
                    continue;
                }
                let params = if is_readable { &[] } else { own.params };
                let name = names.intern(&format!("{}/end", names.text(own.name)));
                let family = signature.add_unseen(Constant::new(Some(name), t.pis(params, TYPE), 0, Place::default()));
                let args = t.variables(params.len() as u32).iter().map(|arg| t.shift(arg, own.entries.len() as u32));
                let mark = (None, t.app(Head::Const(family), t.slice(args)));
                (own.entries, own.is_marked) = (t.slice([own.entries, &[mark]].concat()), true);
            }
        }
    }

    /// Reads binders as a run of these blocks, passing over the entries that are not relevant.
    pub fn extension<'a>(
        &self,
        metas: &mut Metas<'a>,
        (blocks, relevant): (&[Index], &Relevant),
        binders: &Binders<'a>,
    ) -> Option<Extension<'a>>
    where
        'p: 'a,
    {
        let mut extension = Extension { context: Vec::new(), places: Vec::new() };
        self.read_run(metas, (blocks, relevant), binders, &mut extension).then_some(extension)
    }

    fn read_run<'a>(
        &self,
        metas: &mut Metas<'a>,
        world @ (blocks, relevant): (&[Index], &Relevant),
        binders: &Binders<'a>,
        found: &mut Extension<'a>,
    ) -> bool
    where
        'p: 'a,
    {
        let (t, mark, lengths) = (metas.t, metas.mark(), (found.context.len(), found.places.len()));
        if found.skip(binders, relevant).is_none() {
            return true;
        }
        blocks.iter().any(|&index| {
            let is_run = found.read_block(metas, &self[index], relevant, binders).is_some()
                && t.deep(|| self.read_run(metas, world, binders, found));
            if !is_run {
                metas.undo(mark);
                found.context.truncate(lengths.0);
                found.places.truncate(lengths.1);
            }
            is_run
        })
    }
}

impl<'a> Extension<'a> {
    /// Goes on to the next binder that is relevant, and gives it.
    fn skip(&mut self, binders: &Binders<'a>, relevant: &Relevant) -> Option<(Option<Name>, Tm<'a>)> {
        loop {
            let next = *binders.get(self.places.len())?;
            if relevant.admits(next.1) {
                return Some(next);
            }
            self.places.push(None);
        }
    }

    fn read_block(
        &mut self,
        metas: &mut Metas<'a>,
        block: &Alternative<'a>,
        relevant: &Relevant,
        binders: &Binders<'a>,
    ) -> Option<()> {
        let (t, before, waiting) = (metas.t, self.context.len() as u32, metas.waiting().len());
        let params: Vec<_> = block.params.iter().map(|_| t.apply(metas.untyped(), t.variables(before))).collect();
        let instance = |entry: usize| t.replace(block.entries[entry].1, entry as u32, &params, 0);
        for entry in 0..block.unmarked().len() {
            let ((name, ty), size) = (self.skip(binders, relevant)?, self.context.len() as u32);
            let ty = t.moved(ty, &self.places, size);
            metas.unify(instance(entry), ty).ok()?;
            self.places.push(Some(size));
            self.context.push((name, ty));
        }
        self.context.extend(block.is_marked.then(|| (None, instance(block.entries.len() - 1))));
        (metas.waiting().len() <= waiting).then_some(())
    }
}
