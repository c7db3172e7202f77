//! The properties of proofs: what a branch knows, and that what it proves is true.
//!
//! A lemma is a path of `case`s and `let`s, whose other branches give `escaped`. It grows a step at a time, mostly
//! along the branches that the closed arguments take, and then true and false claims are put at its end.

use super::conversion::PAIRS;
use super::generator::{Atom, Generator};
use super::parameters::{Parameter, Telescope, binders, names, needed_by};
use super::patterns::Pattern;
use super::text::{Text, has_name, mentions, spine, words};
use super::trial::Answer;
use super::types::Ty;

#[derive(Clone, Default)]
struct Step {
    /// The text before and after the rest of the path.
    open: String,
    close: String,
    /// What comes into scope, equations included.
    gives: Vec<Atom>,
    /// It matches on a `bool` or a `nat`, which needs no unification and has a default.
    is_plain: bool,
}

impl Step {
    fn case(scrutinees: &str, patterns: &str, others: &str, gives: Vec<Atom>) -> Step {
        Step {
            open: format!("(case {scrutinees} where | {patterns} => "),
            close: format!("{others})"),
            gives,
            is_plain: false,
        }
    }

    fn definition(name: &str, ty: &str, value: &str) -> Step {
        Step { open: format!("let {name} : {ty} = {value} in "), ..Step::default() }
    }

    /// Whether it has a variable that an earlier step binds.
    fn follows(&self, earlier: &Step) -> bool {
        words(&earlier.open).any(|word| has_name(word, &['v']) && mentions(&self.open, word))
    }
}

#[derive(Clone)]
struct Lemma {
    parameters: Vec<Parameter>,
    path: Vec<Step>,
    goal: String,
    end: String,
}

impl Lemma {
    fn ending(&self, end: String) -> Lemma {
        Lemma { end, ..self.clone() }
    }

    fn body(&self) -> String {
        self.path.iter().rev().fold(self.end.clone(), |rest, step| format!("{}{rest}{}", step.open, step.close))
    }
}

impl Generator {
    /// The verdict, and the lemma applied to the closed arguments.
    fn state(&mut self, lemma: &Lemma) -> (Answer, String) {
        let (name, body) = (self.fresh("L"), lemma.body());
        let parameters = needed_by(&format!("{} {body}", lemma.goal), &lemma.parameters);
        let answer = self.trial.ask(&format!("thm {name} {}: outcome {} = {body}", binders(&parameters), lemma.goal));
        (answer, format!("{name} {}", names(&parameters)))
    }

    /// The verdict, and whether the closed arguments get to the end of the path.
    fn prove(&mut self, lemma: &Lemma) -> (Answer, bool) {
        let (answer, instance) = self.state(lemma);
        if !answer.is_yes() {
            return (answer, false);
        }
        let result = self.normalise(&instance, &format!("outcome {}", lemma.goal));
        let value = result.output.clone().unwrap_or_default();
        let is_true = match spine(&value)[..] {
            ["escaped" | "reached"] | ["holds", "refl"] => true,
            ["holds", proof] => match spine(proof)[..] {
                ["agree", "bool" | "nat", left, right, "refl"] => left == right,
                ["agree", .., "refl"] => true,
                _ => false,
            },
            _ => false,
        };
        self.trial.require(is_true, "an accepted lemma evaluates to a proof", &[&answer, &result]);
        (answer, value != "escaped")
    }

    pub fn try_lemma(&mut self, telescope: &Telescope) {
        let (parameters, goal) = (telescope.parameters.clone(), "agreement".into());
        let mut lemma = Lemma { parameters, path: Vec::new(), goal, end: "reached".into() };
        let (outer, mut is_reached) = (self.scope.clone(), true);
        let count = 2 + self.choose.below(8);
        self.several(count, |this| {
            let candidates = this.steps(telescope, &lemma.path);
            let may_stray = this.choose.percent(5);
            for step in candidates {
                let mut longer = lemma.clone();
                longer.path.push(step.clone());
                let (answer, reaches) = this.prove(&longer);
                this.trial.count("steps of proofs that are accepted", answer.is_yes());
                if answer.is_yes() && (reaches || may_stray || !is_reached) {
                    let spellings = step
                        .gives
                        .iter()
                        .flat_map(|atom| atom.spellings.iter().map(|text| Atom::new(text, atom.ty.clone())));
                    this.scope.atoms.extend(spellings.filter(|atom| atom.spellings[0].len() < 120));
                    (lemma, is_reached) = (longer, reaches);
                    break;
                }
            }
        });
        self.trial.count("paths that the closed arguments follow", is_reached);
        self.several(3, |this| this.try_claims(&lemma, is_reached));
        self.several(2, |this| this.try_refutation(&lemma, telescope));
        self.several(2, |this| this.assume_anything(&lemma));
        self.scope = outer;
    }

    /// Ways to take one more step, to be tried in turn.
    fn steps(&mut self, telescope: &Telescope, path: &[Step]) -> Vec<Step> {
        let is_new = |name: &str| !path.iter().any(|step| mentions(&step.open, name));
        let unused = telescope.hypotheses.iter().filter(|hypothesis| is_new(&hypothesis.name));
        match (self.choose.below(10), self.choose.by_name(unused, |hypothesis| hypothesis.name.clone())) {
            (0..=4, Some(hypothesis)) => {
                let mut takings = vec![&[][..], &hypothesis.sides[..1], &hypothesis.sides[1..], &hypothesis.sides];
                takings.rotate_left(self.choose.one_of(&[0, 0, 0, 1, 2, 3]));
                let step = |sides: &[String]| {
                    let scrutinees: String = sides.iter().map(|side| format!("{side}, ")).collect();
                    let patterns = "_, ".repeat(sides.len()) + hypothesis.pattern;
                    Step::case(&(scrutinees + &hypothesis.name), &patterns, "", hypothesis.gives.clone())
                };
                takings.into_iter().map(step).collect()
            }
            (5, _) => {
                let (name, (value, ty)) = (self.fresh("v"), self.scrutinee(2));
                let value = value.first();
                let step = Step::definition(&name, &ty.to_string(), &value);
                vec![Step { gives: vec![Atom { spellings: vec![name, value], ty }], ..step }]
            }
            _ => {
                let (scrutinee, ty) = self.scrutinee(2);
                self.splits(&scrutinee.first(), &ty)
            }
        }
    }

    fn splits(&mut self, scrutinee: &str, ty: &Ty) -> Vec<Step> {
        let cover = self.cover(ty);
        let mut patterns = vec![self.pattern(ty, 2)];
        patterns.extend(cover.iter().cloned());
        patterns[1..].rotate_left(self.choose.below(cover.len()));
        let step = |(place, pattern): (usize, Pattern)| {
            let mut gives = pattern.bound;
            let is_term =
                !words(&pattern.text).any(|word| ["_", "in", "boxed"].contains(&word)) && !pattern.text.contains("<:");
            let value = match ty {
                Ty::Box(context, _) => format!("({context} :> {} : {ty})", pattern.text),
                _ => format!("({} : {ty})", pattern.text),
            };
            let spellings = [scrutinee.to_owned()].into_iter().chain(is_term.then_some(value)).collect();
            gives.push(Atom { spellings, ty: ty.clone() });
            let is_plain = matches!(ty, Ty::Bool | Ty::Nat);
            // Leaving a case out is right only if it is refuted, which the closed arguments may show it is not.
            let (others, is_plain) = match self.choose.below(10) {
                0 => (String::new(), false),
                1 if place > 0 => {
                    let forgotten = self.choose.below(2 * cover.len());
                    let kept = cover
                        .iter()
                        .enumerate()
                        .filter(|(place, other)| *place != forgotten && other.text != pattern.text);
                    (kept.map(|(_, other)| format!(" | {} => escaped", other.text)).collect(), false)
                }
                _ => (" | _ => escaped".into(), is_plain),
            };
            Step { is_plain, ..Step::case(scrutinee, &pattern.text, &others, gives) }
        };
        patterns.into_iter().enumerate().map(step).collect()
    }

    /// Three terms that the path's equations make equal, or nearly so.
    fn try_claims(&mut self, lemma: &Lemma, is_reached: bool) {
        let gives = lemma.path.iter().flat_map(|step| step.gives.clone());
        let equations: Vec<Atom> = gives.filter(|atom| atom.spellings.len() > 1).collect();
        let focus = self.choose.by_name(&equations, |atom| atom.spellings.concat()).cloned();
        let (slips, depth) = (self.choose.percent(40), self.choose.below(3));
        let (Text(mut terms), ty) = match focus {
            Some(Atom { spellings, ty }) if self.choose.percent(60) => {
                let sides = Text([0, 1, self.choose.below(2)].map(|side| spellings[side].clone()));
                match self.choose.below(3) {
                    0 => (self.observe(sides, &ty), Ty::Nat),
                    _ => {
                        (Text([sides.0[0].clone(), sides.0[1].clone(), self.around(equations, &ty, depth).first()]), ty)
                    }
                }
            }
            _ => {
                let ty = self.ty(1);
                (self.within(|scope| scope.slips = slips, |this| this.around(equations, &ty, depth + 1)), ty)
            }
        };
        terms.rotate_left(self.choose.below(3));
        let claim = |i: usize, j: usize| lemma.ending(format!("holds (agree {ty} {} {} refl)", terms[i], terms[j]));
        let mention = |term: &String| format!("let _ : {ty} = {term} in ");
        if !self.state(&lemma.ending(terms.iter().map(mention).collect::<String>() + "reached")).0.is_yes() {
            return self.trial.count("claims that are well typed", false);
        }
        self.trial.count("claims that are well typed", true);
        let answers = PAIRS.map(|(i, j)| if i < j { self.prove(&claim(i, j)).0 } else { self.state(&claim(i, j)).0 });
        self.trial.count("claims that are accepted", answers[0].is_yes());
        self.require_equivalence(&answers);
        self.several(1, |this| this.vary_binders(&claim(0, 1), &answers[0]));
        self.several(1, |this| this.add_unused_let(&claim(0, 1), &answers[0]));
        self.several(usize::from(is_reached), |this| this.reorder_cases(&claim(0, 1), &answers[0]));
        self.several(1, |this| this.leave_tail_position(&claim(0, 1)));
        // As the goal, the claim is evaluated before the equations are known.
        let goal = format!("(eq {{{ty}}} {} {})", terms[0], terms[1]);
        let stated = Lemma { goal, path: Vec::new(), end: "reached".into(), ..lemma.clone() };
        if !has_name(&stated.goal, &['v']) && self.state(&stated).0.is_yes() {
            let (answer, _) = self.prove(&Lemma { path: lemma.path.clone(), end: "holds refl".into(), ..stated });
            let is_same = answer.agrees_with(&answers[0]);
            self.trial.require(is_same, "a claim fares alike as the goal and in a branch", &[&answers[0], &answer]);
        }
    }

    fn require_verdict(&mut self, variant: &Lemma, expected: &Answer, property: &'static str) {
        let (answer, _) = self.state(variant);
        self.trial.require(answer.agrees_with(expected), property, &[expected, &answer]);
    }

    fn vary_binders(&mut self, lemma: &Lemma, expected: &Answer) {
        let variant = Lemma { parameters: self.reordered(&lemma.parameters), ..lemma.clone() };
        self.require_verdict(&variant, expected, "the order of binders changes no verdict");
    }

    /// The types of most of these make the checker evaluate a term that the path is about.
    fn add_unused_let(&mut self, lemma: &Lemma, expected: &Answer) {
        let Some((atom, ty)) = self.atom(|_| true) else { return };
        let (term, number) = (atom.clone().first(), self.observe(atom, &ty).first());
        let step = match self.choose.below(4) {
            0 => Step::definition("unused", &ty.to_string(), &term),
            1 => Step::definition("unused", &format!("eq {{{ty}}} {term} (id {{{ty}}} {term})"), "refl"),
            _ if ty == Ty::Bool => Step::definition("unused", &format!("pick {term}"), &format!("either {term} 0 not")),
            _ => Step::definition("unused", &format!("pick (even {number})"), &format!("either (even {number}) 0 not")),
        };
        let mut variant = lemma.clone();
        let place = (self.choose.below(lemma.path.len() + 1)).max(self.choose.below(lemma.path.len() + 1));
        variant.path.insert(place, step);
        let alone = Lemma { path: variant.path[..=place].to_vec(), ..variant.ending("reached".into()) };
        if self.state(&alone).0.is_yes() {
            self.require_verdict(&variant, expected, "an unused `let` changes no verdict");
        }
    }

    /// The rest of the path becomes a definition of its own. It may know less there, but nothing false.
    fn leave_tail_position(&mut self, lemma: &Lemma) {
        let (mut variant, open) = (lemma.clone(), format!("(id {{outcome {}}} (", lemma.goal));
        variant
            .path
            .insert(self.choose.below(lemma.path.len() + 1), Step { open, close: "))".into(), ..Step::default() });
        self.prove(&variant);
    }

    /// An equation may be stuck until another is known. But where both orders pass, they know the same.
    fn reorder_cases(&mut self, lemma: &Lemma, expected: &Answer) {
        let (mut variant, mut must_pass) = (lemma.clone(), true);
        for _ in 1..lemma.path.len() {
            let place = self.choose.below(lemma.path.len() - 1);
            if !variant.path[place + 1].follows(&variant.path[place]) {
                must_pass &= variant.path[place].is_plain && variant.path[place + 1].is_plain;
                variant.path.swap(place, place + 1);
            }
        }
        if variant.body() != lemma.body() && (must_pass || self.state(&variant.ending("reached".into())).0.is_yes()) {
            self.require_verdict(&variant, expected, "the order of `case`s changes no verdict");
        }
    }

    /// Matches on a hypothesis that may be false, circular, or between terms of different types.
    fn assume_anything(&mut self, lemma: &Lemma) {
        let Some((left, ty)) = self.atom(|_| true) else { return };
        let (name, left, other) = (self.fresh("q"), left.first(), self.ty(1));
        let number = self.observe(text!("$0", left), &ty).first();
        let copies = vec![Atom::new(&left, ty.clone())];
        let right = self.around(copies, &ty, 2).first();
        let (statement, pattern) = match self.choose.below(4) {
            0 => (
                text!("heqs $0 $1 $2 $3 $4 $5", ty, left, number, other, self.term(&other, 1), self.term(&Ty::Nat, 1)),
                "hrefls",
            ),
            1 => (
                text!("heqs $0 $1 $2 $3 $4 $5", other, self.term(&other, 1), self.term(&Ty::Nat, 1), ty, left, number),
                "hrefls",
            ),
            _ => (text!("eq {$0} $1 $2", ty, left, right), "refl"),
        };
        let statement = statement.first();
        if has_name(&statement, &['v']) {
            return;
        }
        let mut variant =
            lemma.ending(format!("holds (agree nat {number} {} refl)", self.observe(text!("$0", right), &ty).first()));
        variant.parameters.push(Parameter { name: name.clone(), ty: statement });
        self.state(&variant.ending(format!("(impossible {name})")));
        let step = match self.choose.percent(50) {
            true => Step::case(&name, pattern, "", Vec::new()),
            false => Step::case(&format!("{left}, {name}"), &format!("_, {pattern}"), "", Vec::new()),
        };
        variant.path.insert(self.choose.below(lemma.path.len() + 1), step);
        let (answer, _) = self.state(&variant);
        self.several(1, |this| this.add_unused_let(&variant, &answer));
    }

    /// Every hypothesis has a proof and every type a value, so this can pass only where the path is not followed.
    fn try_refutation(&mut self, lemma: &Lemma, telescope: &Telescope) {
        let hypothesis = self.choose.by_name(&telescope.hypotheses, |hypothesis| hypothesis.name.clone());
        let absurd = match hypothesis {
            Some(hypothesis) if self.choose.percent(75) => hypothesis.name.clone(),
            _ => self.scrutinee(1).0.first(),
        };
        let (answer, is_reached) = self.prove(&lemma.ending(format!("(impossible {absurd})")));
        self.trial.require(!is_reached, "`impossible` is never reached", &[&answer]);
    }
}
