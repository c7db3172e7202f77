//! A variable is *strict* in a term if unification can read its value from there.

use super::{Form, Head, Metas, Tm};

impl<'a> Metas<'a> {
    /// Notes the free variables that show somewhere under constants alone, applied to distinct bound variables. The
    /// innermost `rigid` ones count as constants, and `is_strict` has the others by their indices beyond those.
    pub fn note_strict(&self, term: Tm<'a>, rigid: u32, is_strict: &mut [bool]) {
        let mut todo = vec![(term, 0)];
        while let Some((term, depth)) = todo.pop() {
            self.t.tick();
            match term.form {
                _ if term.scope <= rigid + depth => {}
                Form::App(Head::Var(index), args) if index >= rigid + depth => {
                    let is_pattern = self.pattern(args).is_some_and(|bound| bound.iter().all(|&own| own < depth));
                    is_strict[(index - rigid - depth) as usize] |= is_pattern;
                }
                Form::App(_, args) => todo.extend(args.iter().map(|&arg| (arg, depth))),
                Form::Lam(_, body) => todo.push((body, depth + 1)),
                Form::Pi(_, domain, codomain) => todo.extend([(domain, depth), (codomain, depth + 1)]),
                Form::Type => {}
            }
        }
    }

    /// Whether a closed function builds a term with a constant at its head, in which all of its arguments are strict.
    pub fn is_strict(&self, mut function: Tm<'a>) -> bool {
        let mut is_strict = Vec::new();
        while let Form::Lam(_, body) = function.form {
            is_strict.push(false);
            function = body;
        }
        self.note_strict(function, 0, &mut is_strict);
        matches!(function.form, Form::App(Head::Const(_), _)) && !is_strict.contains(&false)
    }
}
