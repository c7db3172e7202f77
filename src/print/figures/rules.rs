//! An LF family as a grammar, or as a judgement with inference rules.

use super::{Figure, Letters, Rule, is_syntax};
use crate::core::{Family, Id, LfType};
use crate::print::boxes::Base;
use crate::print::output::{Argument, Level, Part};
use crate::print::terms::ARROW_STEM;
use crate::print::writer::Writer;

impl<'a> Writer<'_, 'a> {
    pub(super) fn family_figure(&mut self, id: Id, family: &'a Family<'a>, letters: &Letters) -> Figure {
        let m = self.m;
        let constants = family.constants.unwrap_or_default().iter().filter_map(|&id| Some((id, &m.constant(id)?.ty)));
        if !is_syntax(m, id) {
            let form = self.schematic(id, &family.kind, letters);
            let rules = constants.map(|(id, ty)| self.in_frame(Base::Empty, |w| w.rule(id, ty))).collect();
            return Figure::Judgement { form: self.formula(&form), rules };
        }
        let variable = |letter| self.in_frame(Base::Empty, |w| w.bind_lf(None, letter, None).to_string());
        let mut texts = Vec::from_iter(letters.get(id).map(variable));
        texts.extend(constants.map(|(id, ty)| self.schematic(id, ty, letters)));
        Figure::Grammar { sort: self.label(id), productions: texts.iter().map(|text| self.formula(text)).collect() }
    }

    /// A declaration applied to the types of its arguments, as in `lam tp (\x. tm)`.
    fn schematic(&mut self, id: Id, ty: &'a LfType<'a>, letters: &Letters) -> String {
        self.in_frame(Base::Empty, |w| {
            let (mut args, mut texts) = (Vec::new(), Vec::new());
            for pi in ty.arguments() {
                args.push(Argument { binder: pi.binder, is_shown: !pi.binder.implicit });
                texts.push(w.capture(|w| w.lf_scoped(|w| w.placeholder(&pi.domain, pi.closed, letters))));
                w.bind_lf(pi.binder.name, ARROW_STEM, Some(w.m.eval_lf_type(&pi.domain, w.env)));
            }
            w.applied_to_texts(id, &args, &texts)
        })
    }

    pub(super) fn applied_to_texts(&mut self, id: Id, args: &[Argument], texts: &[String]) -> String {
        self.capture(|w| {
            w.whole_application(Some(id), args, Level::Loose, &mut |w, part, _| {
                if let Part::Argument(index) = part {
                    w.out.push(&texts[index]);
                }
            });
        })
    }

    fn placeholder(&mut self, mut ty: &'a LfType<'a>, is_closed: bool, letters: &Letters) {
        if !is_closed && !matches!(ty, LfType::Pi(_)) {
            return self.lf_type(ty, Level::Atom);
        }
        self.out.open(Level::Loose, Level::Atom);
        self.out.push(if is_closed { "|- " } else { "" });
        while let LfType::Pi(pi) = ty {
            let domain = Some(self.m.eval_lf_type(&pi.domain, self.env));
            let letter = pi.domain.family().and_then(|family| letters.get(family));
            let name = self.bind_lf(None, letter.unwrap_or("h"), domain);
            self.out.push(&format!("\\{name}. "));
            ty = &pi.codomain;
        }
        self.lf_type(ty, Level::Loose);
    }

    /// A variable that the rule mentions is no premise, unless it is explicit and its type is a judgement.
    fn rule(&mut self, id: Id, mut ty: &'a LfType<'a>) -> Rule {
        let mut arguments = Vec::new();
        while let LfType::Pi(pi) = ty {
            let text = self.capture(|w| w.hypothetical(&pi.domain, pi.closed, Level::Loose));
            let name = self.bind_lf(pi.binder.name, ARROW_STEM, Some(self.m.eval_lf_type(&pi.domain, self.env)));
            arguments.push((pi, name, text));
            ty = &pi.codomain;
        }
        let conclusion = self.capture(|w| w.lf_type(ty, Level::Loose));
        let premises = arguments.into_iter().zip(&self.frame.entries).filter_map(|((pi, name, text), entry)| {
            let is_syntax = pi.domain.family().is_some_and(|family| is_syntax(self.m, family));
            let is_loose = pi.closed || matches!(pi.domain, LfType::Pi(_));
            match (entry.is_used, pi.binder.implicit) {
                (true, true) => None,
                (true, false) | (false, true) if is_syntax => None,
                (true, false) if is_loose => Some(format!("{name} : ({text})")),
                (true, false) => Some(format!("{name} : {text}")),
                (false, _) => Some(text),
            }
        });
        let premises = premises.map(|text| self.formula(&text)).collect();
        Rule { name: self.label(id), premises, conclusion: self.formula(&conclusion) }
    }

    /// `x : A, B |- C` for `(x : A) ->> B ->> C`. What is closed has the empty context.
    pub(super) fn hypothetical(&mut self, mut ty: &'a LfType<'a>, is_closed: bool, place: Level) {
        if !is_closed && !matches!(ty, LfType::Pi(_)) {
            return self.lf_type(ty, place);
        }
        self.lf_scoped(|w| {
            w.out.open(Level::Turnstile, place);
            w.out.push(if is_closed { "\\0" } else { "" });
            let mut unnamed = Vec::new();
            while let LfType::Pi(pi) = ty {
                w.out.push(if is_closed || !unnamed.is_empty() { ", " } else { "" });
                unnamed.push((w.frame.entries.len(), w.out.gap()));
                w.hypothetical(&pi.domain, false, Level::LfArrow);
                w.bind_lf(pi.binder.name, ARROW_STEM, Some(w.m.eval_lf_type(&pi.domain, w.env)));
                ty = &pi.codomain;
            }
            w.out.push(" |- ");
            w.lf_type(ty, Level::LfArrow);
            w.name_used_entries(unnamed);
        });
    }
}
