//! The cases of a variable, as patterns for a person to go on with: every part has a name, and binders are written out.

use super::Copattern;
use super::clauses::Matcher;
use super::scope::Scope;
use super::state::Elab;
use crate::core::{Binder, Id, Label, Name, Test, Tree};
use crate::elab::clauses::split::Outcome;
use crate::nbe::{LfTy, LfTyView, Typed, Value, View};
use crate::print::{Choice, Naming};
use crate::syntax::ast::Span;
use crate::syntax::{Mixfix, TokenKind, is_name, tokens};

#[derive(Clone, Debug)]
pub struct Split {
    pub cases: Vec<Case>,
    /// If not, there may be cases that no pattern can name.
    pub is_complete: bool,
}

/// In its texts, `?0`, `?1` and so on stand for its variables.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Case {
    /// It is atomic.
    pattern: String,
    expression: String,
    variables: Vec<Variable>,
}

#[derive(Clone, PartialEq, Eq, Debug)]
enum Variable {
    /// What was split, in another guise.
    Itself,
    /// A part of its own type.
    Alike,
    Called(String),
}

impl Case {
    /// The pattern and the expression for a variable of this name. `fresh` makes a new name from a stem.
    pub fn named(&self, name: &str, fresh: &mut dyn FnMut(&str) -> String) -> (String, String) {
        let stem =
            Some(name.trim_end_matches(|last: char| last.is_ascii_digit())).filter(|stem| is_name(stem)).unwrap_or("x");
        let choose = |variable: &Variable| match variable {
            Variable::Itself => name.to_owned(),
            Variable::Alike => fresh(stem),
            Variable::Called(stem) => fresh(stem),
        };
        let names: Vec<String> = self.variables.iter().map(choose).collect();
        let filled = |text: &str| {
            respell(text, |kind, word| {
                word.strip_prefix('?')
                    .filter(|_| kind == TokenKind::Hole)
                    .and_then(|index| names.get(index.parse::<usize>().ok()?).cloned())
            })
        };
        (filled(&self.pattern), filled(&self.expression))
    }

    /// The fields, if it is a record's, in the order in which `named` asks for their variables.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        let variables = self.variables.iter().filter(|_| self.pattern.starts_with("record {"));
        variables.filter_map(|variable| if let Variable::Called(field) = variable { Some(&**field) } else { None })
    }

    /// Whether it only writes out the binders of an LF function.
    pub fn is_function(&self) -> bool {
        self.pattern.starts_with("(\\") && self.variables == [Variable::Itself]
    }
}

/// A text with other words for some of its tokens.
pub fn respell(text: &str, mut change: impl FnMut(TokenKind, &str) -> Option<String>) -> String {
    let (mut result, mut copied) = (String::new(), 0);
    for token in tokens(text) {
        if let Some(word) = change(token.kind, token.text(text)) {
            result.extend([&text[copied..token.span.start as usize], &word]);
            copied = token.span.end as usize;
        }
    }
    result + &text[copied..]
}

impl<'a> Elab<'_, 'a> {
    /// The variables in scope that have cases, the ones that were bound first at the start.
    pub fn splittable(&mut self, scope: Scope<'a>) -> Vec<(String, Span)> {
        let mut found = Vec::new();
        for (bound, value, _) in self.variables(scope).into_iter().rev() {
            let split = self.cases_of_name(scope, value);
            if split.is_some_and(|split| split.is_complete || !split.cases.is_empty()) {
                found.push((self.text(bound.name), bound.span));
            }
        }
        found
    }

    pub fn copatterns_of(&self, scope: Scope<'a>, goal: Value<'a>) -> Option<Vec<Copattern>> {
        let (m, mut found) = (self.m, Vec::new());
        let (before, scope, ty) = self.argument_stems(scope, goal);
        self.each_observation(scope, Typed { value: m.var(None, ty), ty }, |id, result| {
            let (before, after) = (before.clone(), self.argument_stems(scope, result).0);
            found.extend(m.decl(id).map(|decl| Copattern { before, name: self.text(decl.name), after }));
        })?;
        Some(found)
    }

    /// Names for the explicit arguments of a function type, and its result in a scope that has them all.
    fn argument_stems(&self, mut scope: Scope<'a>, mut ty: Value<'a>) -> (Vec<String>, Scope<'a>, Value<'a>) {
        const MOST_ARGUMENTS: usize = 64;
        let (m, mut stems) = (self.m, Vec::new());
        for _ in 0..MOST_ARGUMENTS {
            let View::Pi(pi) = m.whnf(ty) else { break };
            let stem = || pi.binder.name.map_or_else(|| self.stem(pi.domain), |name| self.text(name));
            stems.extend((!pi.binder.implicit).then(stem));
            let var = m.var(pi.binder.name, pi.domain);
            (scope.env, ty) = (m.push(scope.env, var), m.codomain(pi, var));
        }
        (stems, scope, ty)
    }

    /// For the value of a name, which may be a variable, or stand for any other expression.
    pub fn cases_of_name(&mut self, scope: Scope<'a>, value: Value<'a>) -> Option<Split> {
        if let Some(var) = self.variable_behind(value) {
            return self.cases(scope, var);
        }
        let var = self.m.var(None, value.var_type().filter(|_| value.is_let())?);
        self.cases(Scope { env: self.m.push(scope.env, var), ..scope }, var)
    }

    pub fn cases(&mut self, scope: Scope<'a>, var: Value<'a>) -> Option<Split> {
        let mut split = Split { cases: Vec::new(), is_complete: true };
        let mut matcher = Matcher::of_case(self.m, Span::default(), &[(var, var.var_type()?)]);
        self.add_cases(&mut matcher, scope, (var, var), &mut split)?;
        let is_variable = matches!(self.m.whnf(var.var_type()?), View::VarType(..));
        let says_nothing = is_variable && matches!(&split.cases[..], [only] if only.pattern == "(<: ?0)");
        (!says_nothing).then_some(split)
    }

    /// `part` is the variable itself, or else the LF variable that it was found to be.
    fn add_cases(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        (var, part): (Value<'a>, Value<'a>),
        split: &mut Split,
    ) -> Option<()> {
        let (m, node) = (self.m, self.split_node(scope, part, part.var_type()?)?);
        for label in node.subject.labels(m) {
            let mark = m.mark();
            match node.subject.enter(m, node.scope.env, node.var, label) {
                Outcome::Impossible => {}
                Outcome::Stuck(_) => split.is_complete = false,
                Outcome::Possible(refinement) => {
                    self.branch(matcher, &node, label, refinement, |elab, matcher, inner| {
                        let choice = *matcher.choices.last().expect("the branch has made a choice");
                        let mut entries = Split { cases: Vec::new(), is_complete: true };
                        let is_placed = label == Label::Variable
                            && elab.add_cases(matcher, inner, (var, choice.bound[0]), &mut entries).is_some()
                            && entries.is_complete;
                        if !is_placed {
                            entries.cases = Vec::from_iter(elab.case_of(matcher, inner, var, choice));
                            split.is_complete &= !entries.cases.is_empty();
                        }
                        entries.cases.retain(|case| !split.cases.contains(case));
                        split.cases.append(&mut entries.cases);
                        Tree::Missing
                    });
                }
            }
            m.undo(mark);
        }
        Some(())
    }

    fn case_of(&self, matcher: &Matcher<'a>, scope: Scope<'a>, var: Value<'a>, choice: Choice<'a>) -> Option<Case> {
        let whole = var.var_type()?;
        let (pattern, variables) = match (choice.label, choice.test) {
            (Label::Constructor(id), _) => self.constructor_case(scope, whole, id, choice.bound)?,
            (_, Test::Function) => (self.under_binders(scope, whole, "?0"), vec![Variable::Itself]),
            _ => {
                let printed =
                    self.printer().patterns(scope.env, &[(var, Binder::default())], &matcher.choices).pop()?;
                return Some(self.printed_case(&printed, choice));
            }
        };
        Some(Case { expression: pattern.clone(), pattern, variables })
    }

    fn constructor_case(
        &self,
        scope: Scope<'a>,
        whole: Value<'a>,
        id: Id,
        fields: &[Value<'a>],
    ) -> Option<(String, Vec<Variable>)> {
        let m = self.m;
        let mut binders: Vec<Binder> =
            m.constant(id).into_iter().flat_map(|constant| constant.ty.arguments()).map(|pi| pi.binder).collect();
        if let Some(ids) = m.con(id).and_then(|con| m.record_type(con.data)?.observations) {
            let names: Vec<_> = ids.iter().filter_map(|&id| Some(self.text(m.decl(id)?.name))).collect();
            let fields: Vec<_> = names.iter().enumerate().map(|(place, name)| format!("{name} = ?{place}")).collect();
            return Some((
                format!("record {{{}}}", fields.join(", ")),
                names.into_iter().map(Variable::Called).collect(),
            ));
        }
        let mut ty = if let View::Data(_, args) = m.whnf(whole) { m.constructor_type(id, args) } else { None };
        while let (Some(View::Pi(pi)), Some(&field)) = (ty.map(|ty| m.whnf(ty)), fields.get(binders.len())) {
            binders.push(pi.binder);
            ty = Some(m.codomain(pi, field));
        }
        let (mut parts, mut variables) = (Vec::new(), Vec::new());
        for (binder, field) in binders.iter().zip(fields).filter(|(binder, _)| !binder.implicit) {
            let ty = field.var_type()?;
            parts.push(self.under_binders(scope, ty, &format!("?{}", variables.len())));
            variables.push(match binder.name {
                Some(name) => Variable::Called(self.text(name)),
                None if self.type_head(ty) == self.type_head(whole) => Variable::Alike,
                None => Variable::Called(self.stem(ty)),
            });
        }
        let is_hidden = |&word: &Name| self.local(scope, word).is_some();
        let fits = |form: &Mixfix| form.holes() == parts.len() && !form.words.iter().any(is_hidden);
        let pattern = match self.globals.forms(id).into_iter().map(|form| form.mixfix).find(fits) {
            Some(form) => {
                let mut parts = parts.into_iter();
                let first = parts.by_ref().take(usize::from(form.starts_with_hole)).collect::<Vec<_>>();
                let rest = form.words.iter().flat_map(|&word| [Some(self.text(word)), parts.next()]).flatten();
                first.into_iter().chain(rest).collect::<Vec<_>>().join(" ")
            }
            None => [vec![self.prefix_name(scope, id)?], parts].concat().join(" "),
        };
        Some((if variables.is_empty() { pattern } else { format!("({pattern})") }, variables))
    }

    /// The printer knows how to write variables, contexts and substitutions, but leaves their parts unnamed.
    fn printed_case(&self, printed: &str, choice: Choice<'a>) -> Case {
        let (mut variables, mut previous, mut own) = (Vec::new(), TokenKind::End, None);
        let (mut is_in_type, mut entry) = (false, 0);
        let is_block = matches!(choice.label, Label::Block { .. });
        let members = choice.bound.iter().filter_map(|member| member.var_type());
        let members: Vec<_> = members.filter(|&ty| !is_block || matches!(self.m.whnf(ty), View::VarType(..))).collect();
        let pattern = respell(printed, |kind, word| {
            let before = std::mem::replace(&mut previous, kind);
            is_in_type |= kind == TokenKind::Colon;
            let variable = match kind {
                TokenKind::Name | TokenKind::Wildcard if before == TokenKind::Variable => {
                    own = Some((word.to_owned(), variables.len()));
                    Variable::Itself
                }
                TokenKind::Name if let Some((_, index)) = own.as_ref().filter(|(name, _)| name == word) => {
                    entry += 1;
                    return Some(format!("?{index}"));
                }
                TokenKind::Wildcard
                    if is_in_type
                        || before == TokenKind::OpenParen && printed.contains(":>") && variables.is_empty() =>
                {
                    return None;
                }
                TokenKind::Wildcard => {
                    entry += 1;
                    Variable::Called(members.get(entry - 1).map_or("x".to_owned(), |&ty| self.stem(ty)))
                }
                _ => return None,
            };
            variables.push(variable);
            Some(format!("?{}", variables.len() - 1))
        });
        // As an expression, `(<: x in […])` is `x`.
        let variable = own
            .zip(pattern.find("(<:"))
            .and_then(|((_, index), start)| Some((index, start, start + pattern[start..].find(')')?)));
        let expression = variable.map_or(pattern.clone(), |(index, start, end)| {
            format!("{}?{index}{}", &pattern[..start], &pattern[end + 1..])
        });
        Case { pattern, expression, variables }
    }

    /// How a declaration is written before its arguments, unless it has no name here.
    pub fn prefix_name(&self, scope: Scope<'a>, id: Id) -> Option<String> {
        let is_visible = |name: &String| self.local(scope, self.globals.options.names.intern(name)).is_none();
        let name = self.globals.display(id).filter(is_visible)?;
        Some(if self.globals.fixity(id).is_some() || self.globals.is_word(&name) { format!("({name})") } else { name })
    }

    /// `(\x u. body)` for a box of function type, and else the body.
    pub fn under_binders(&self, scope: Scope<'a>, ty: Value<'a>, body: &str) -> String {
        let View::BoxType(context, ty) = self.m.whnf(ty) else { return body.to_owned() };
        match self.binder_names(scope, context, ty, &[]) {
            names if names.is_empty() => body.to_owned(),
            names => format!("(\\{}. {body})", names.join(" ")),
        }
    }

    /// New names for the arguments of an LF type. One of the `suggested` is taken if its family fits.
    pub fn binder_names(
        &self,
        scope: Scope<'a>,
        context: Value<'a>,
        mut ty: LfTy<'a>,
        suggested: &[(Name, Id)],
    ) -> Vec<String> {
        let (m, names) = (self.m, self.globals.options.names);
        let mut taken: Vec<Name> = m.entries(context).filter_map(|entry| entry.name).collect();
        let mut written = Vec::new();
        while let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(ty) {
            let family = m.target(domain).map(|(family, _)| family);
            let letters =
                if family.is_some_and(|family| self.is_judgement(family)) { ["u", "v", "w"] } else { ["x", "y", "z"] };
            let usual =
                letters.map(str::to_owned).into_iter().chain((1..).map(|count| format!("{}{count}", letters[0])));
            let fitting = suggested.iter().filter(|&&(_, own)| Some(own) == family).map(|&(name, _)| name);
            let mut candidates = fitting.chain(binder.name).chain(usual.map(|name| names.intern(&name)));
            let is_free = |name: &Name| {
                !taken.contains(name) && self.local(scope, *name).is_none() && self.globals.id(*name).is_none()
            };
            let name = candidates.find(is_free).expect("the names do not end");
            taken.push(name);
            written.push(if binder.implicit { format!("{{{}}}", self.text(name)) } else { self.text(name) });
            ty = codomain;
        }
        written
    }

    fn is_judgement(&self, family: Id) -> bool {
        self.m.family(family).is_some_and(|family| family.kind.arguments().next().is_some())
    }

    fn type_head(&self, ty: Value<'a>) -> Option<Id> {
        match self.m.whnf(ty) {
            View::Data(data, _) => Some(data),
            View::BoxType(_, ty) | View::VarType(_, ty) => self.m.target(ty).map(|(family, _)| family),
            _ => None,
        }
    }

    /// What a variable of this type is usually called.
    pub fn stem(&self, ty: Value<'a>) -> String {
        let initial =
            |id| self.m.decl(id).and_then(|decl| self.text(decl.name).chars().next()).filter(char::is_ascii_alphabetic);
        let letter = match (self.m.whnf(ty), self.type_head(ty)) {
            (View::VarType(..), Some(family)) if self.is_judgement(family) => 'u',
            (View::BoxType(..), Some(family)) if self.is_judgement(family) => 'd',
            (View::Data(..), _) if self.has_indices(ty) => 'p',
            (View::BoxType(..) | View::Data(..), Some(id)) => initial(id).unwrap_or('x').to_ascii_lowercase(),
            (View::Pi(_), _) => 'f',
            (View::Schema(_), _) => 'g',
            (View::SubstType(..), _) => 's',
            _ => 'x',
        };
        letter.to_string()
    }
}
