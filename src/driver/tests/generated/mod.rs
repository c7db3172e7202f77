//! Properties of the whole checker, on programs that are generated as source text from their types.
//!
//! `ORCA_SEEDS=FROM..TO` chooses the seeds, and `ORCA_PROGRAMS=FOLDER` keeps every program there.

#[macro_use]
mod text;

mod boxes;
mod choices;
mod conversion;
mod generator;
mod lemmas;
mod parameters;
mod patterns;
mod terms;
mod trial;
mod types;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;

use choices::Choices;
use generator::Generator;
use parameters::Telescope;
use trial::{Failure, Findings, HANG, Tally, Trial};

const DEFAULT_SEEDS: Range<u64> = 0..60;
const SHRINKING_TRIES: usize = 400;
/// Further failures of one property are only listed.
const SHOWN_FAILURES: usize = 3;

struct Subject {
    name: &'static str,
    examine: fn(&mut Generator, &Telescope),
    /// The least and the greatest share of yes, in per cent. Outside them, the properties would say little.
    shares: &'static [(&'static str, usize, usize)],
}

impl Subject {
    /// Also gives the parts that could be cut.
    fn generate(&self, seed: u64, cuts: BTreeSet<u64>, copy: Option<File>) -> (Findings, Vec<u64>) {
        let mut generator = Generator::new(Choices::new(seed, cuts), Trial::new(copy));
        generator.several(2, Generator::declare_schema);
        generator.several(3, Generator::declare_function);
        let telescope = generator.telescope();
        (self.examine)(&mut generator, &telescope);
        (generator.trial.finish(), generator.choose.parts)
    }

    /// Cuts one part after another, for as long as the same property fails on a shorter program.
    fn shrink(&self, seed: u64, mut parts: Vec<u64>, mut failure: Failure) -> Failure {
        let (mut cuts, mut tried) = (BTreeSet::new(), BTreeSet::new());
        while failure.property != HANG
            && tried.len() < SHRINKING_TRIES
            && let Some(&part) = parts.iter().find(|part| !tried.contains(*part))
        {
            tried.insert(part);
            let more: BTreeSet<u64> = cuts.iter().copied().chain([part]).collect();
            let (findings, fewer) = self.generate(seed, more.clone(), None);
            if let Some(found) = findings.failure
                && found.property == failure.property
                && found.program.len() <= failure.program.len()
            {
                (cuts, parts, failure) = (more, fewer, found);
            }
        }
        failure
    }

    fn test(&self) {
        let seeds = std::env::var("ORCA_SEEDS").map_or(DEFAULT_SEEDS, |text| {
            let bounds = text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
            bounds.expect("ORCA_SEEDS is FROM..TO")
        });
        let folder = std::env::var_os("ORCA_PROGRAMS").map(PathBuf::from);
        folder.iter().for_each(|folder| std::fs::create_dir_all(folder).unwrap());
        let (mut tally, mut failed) = (Tally::new(), BTreeMap::<_, Vec<u64>>::new());
        for seed in seeds.clone() {
            let copy =
                folder.as_ref().map(|folder| File::create(folder.join(format!("{}-{seed}.orca", self.name))).unwrap());
            let (Findings { tally: counted, failure }, parts) = self.generate(seed, BTreeSet::new(), copy);
            for (question, (yes, asked)) in counted {
                let total = tally.entry(question).or_default();
                *total = (total.0 + yes, total.1 + asked);
            }
            let Some(failure) = failure else { continue };
            let seeds = failed.entry(failure.property).or_default();
            seeds.push(seed);
            if seeds.len() <= SHOWN_FAILURES {
                let Failure { property, program } = self.shrink(seed, parts, failure);
                println!("(*) {}, seed {seed}, fails: {property}\n{program}", self.name);
            }
        }
        tally.iter().for_each(|(question, (yes, asked))| println!("{}: {question}: {yes} of {asked}", self.name));
        assert!(failed.is_empty(), "the seeds at which each property fails: {failed:?}");
        if seeds.count() >= DEFAULT_SEEDS.count() {
            for &(question, least, most) in self.shares {
                let (yes, asked) = tally[question];
                assert!((least..=most).contains(&(100 * yes / asked)), "{question}: {yes} of {asked}");
            }
        }
    }
}

#[test]
fn terms_evaluate_and_convert_alike() {
    let examine = |generator: &mut Generator, telescope: &Telescope| {
        generator.several(3, |generator| generator.compare_terms(telescope));
        generator.several(3, |generator| generator.run_definition(telescope));
        generator.several(3, |generator| generator.try_coercion(telescope));
    };
    let shares = &[
        ("well-typed lines that are accepted", 95, 100),
        ("definitions by cases that are accepted", 70, 99),
        ("nearly equal terms that are convertible", 20, 90),
        ("doubtful coercions that are accepted", 20, 90),
    ];
    Subject { name: "terms", examine, shares }.test();
}

#[test]
fn accepted_lemmas_are_true_however_they_are_written() {
    let examine = |generator: &mut Generator, telescope: &Telescope| {
        generator.several(2, |generator| generator.try_lemma(telescope));
    };
    let shares = &[
        ("well-typed lines that are accepted", 95, 100),
        ("steps of proofs that are accepted", 60, 98),
        ("paths that the closed arguments follow", 75, 100),
        ("claims that are well typed", 90, 100),
        ("claims that are accepted", 50, 90),
    ];
    Subject { name: "lemmas", examine, shares }.test();
}
