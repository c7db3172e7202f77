//! A development as Orca's source. Each declaration is written as plainly as it can be: it is read back by the
//! elaborator, and if that finds anything other than what Twelf means, it is written again with more detail.

mod comments;
mod writer;

use bumpalo::Bump;
use hashbrown::HashMap;

use comments::{Comments, commented};
use writer::{Detail, Writer};

use super::lf::{self, Const, Metas, Place, Terms};
use super::raise::Raise;
use super::read::Development;
use super::specs::{Group, regroup};
use super::spelling::Spelling;
use super::totality::Admitted;
use super::{Export, Observer};
use crate::core::{Id, Item, Kind};
use crate::elab::{Commands, Declared, Level, Namespace, Options, Totality, Trust, Workspace};
use crate::print::Style;
use crate::syntax::ast::{Associativity, Fixity, Ident};
use crate::syntax::parse_declaration;

#[derive(Default)]
pub struct Translation {
    pub text: String,
    /// How many `%total` declarations have their theorems in the text.
    pub theorems: usize,
    /// How many specifications and definitions are only comments, as no form of them reads back.
    pub omitted: usize,
}

/// What has been checked, and the workspace that has it.
pub struct Checked<'c, 'p> {
    pub texts: &'c [&'c str],
    pub found: &'c Development<'p>,
    pub spelling: &'c Spelling<'c>,
    pub admitted: &'c [Admitted],
    pub exports: &'c [Export],
    pub workspace: &'c mut Workspace,
}

struct Translator<'c, 'p> {
    t: Terms<'p>,
    checked: Checked<'c, 'p>,
    /// The names of what has been checked.
    namespace: Namespace,
    /// What the text so far declares.
    echo: (Workspace, Namespace),
    constants: HashMap<Id, Const>,
    operators: HashMap<Const, Fixity>,
    groups: &'c [Group],
    /// For each constant, its group, until that is written.
    waiting: Vec<Option<usize>>,
    /// For each constant, the comments that go with it.
    comments: Vec<Comments>,
    out: Translation,
}

pub fn translate<'p>(t: Terms<'p>, checked: Checked<'_, 'p>, begin: Observer<'_>) -> Translation {
    let (found, groups) = (checked.found, regroup(&checked.found.signature));
    let (mut namespace, mut waiting) = (Namespace::default(), vec![None; found.signature.all().len()]);
    for &Export { name, place, id, fixity } in checked.exports {
        namespace.declare(Declared::new(Ident { name, span: place.span }, id, false));
        id.zip(fixity).into_iter().for_each(|(id, fixity)| namespace.set_fixity(id, fixity, false));
    }
    for (place, group) in groups.iter().enumerate().filter(|(_, group)| checked.spelling.of(group.members[0]).is_some())
    {
        group.members.iter().for_each(|member| waiting[member.0 as usize] = Some(place));
    }
    let echo = (Workspace::new(t.limits().clone(), Trust::default()), Namespace::default());
    let (comments, (constants, operators, out)) = (vec![Comments::default(); waiting.len()], Default::default());
    let mut translator =
        Translator { t, checked, namespace, echo, constants, operators, groups: &groups, waiting, comments, out };
    let steps = translator.share_comments();
    let mut written = Vec::new();
    for (place, step) in steps {
        begin(place);
        match step {
            Step::Constant(constant) => translator.group(constant),
            Step::Total(comments) => translator.theorems(place, &comments, &mut written),
            Step::Comments(comments) => translator.push(&comments),
        }
    }
    translator.out
}

enum Step {
    Constant(Const),
    Total(String),
    Comments(String),
}

impl<'c, 'p> Translator<'c, 'p> {
    /// What is not translated becomes a comment, and comments go with the next declaration that is.
    fn share_comments(&mut self) -> Vec<(Place, Step)> {
        let Checked { texts, found, .. } = self.checked;
        let (mut all, mut steps, mut carried) =
            (comments::gather(texts, &found.entries).into_iter(), Vec::new(), String::new());
        for (entry, Comments { before, after }) in found.entries.iter().zip(all.by_ref()) {
            let Place { file, span } = entry.place;
            let source = &texts[file][span.start as usize..span.end as usize];
            let own = Vec::from_iter(entry.constants.clone().filter(|&own| self.waiting[own as usize].is_some()));
            carried += &before;
            if let Some(&first) = own.first() {
                self.comments[first as usize] = Comments { before: std::mem::take(&mut carried), after };
                steps.extend(own.into_iter().map(|own| (entry.place, Step::Constant(Const(own)))));
                continue;
            }
            let is_about_last = carried.is_empty() && ["%mode", "%name"].iter().any(|word| source.starts_with(word));
            match steps.last() {
                _ if source.starts_with("%infix") => {}
                Some((_, Step::Constant(last))) if is_about_last => {
                    self.comments[last.0 as usize].after += &format!("\n{}", commented(source).trim_end());
                }
                _ => carried += &commented(source),
            }
            carried.extend((!after.is_empty()).then(|| format!("{}\n", after.trim_start())));
            if found.claims.totals.iter().any(|total| total.place == entry.place) {
                steps.push((entry.place, Step::Total(std::mem::take(&mut carried))));
            }
        }
        carried.extend(all.next().map(|last| last.before));
        steps.extend(found.entries.last().map(|last| (last.place, Step::Comments(std::mem::take(&mut carried)))));
        self.push(&carried);
        steps
    }

    fn push(&mut self, text: &str) {
        if !text.trim().is_empty() {
            self.out.text += if self.out.text.is_empty() { "" } else { "\n\n" };
            self.out.text += text.trim_matches('\n');
        }
    }

    fn options(&self) -> Options<'c> {
        let (names, totality, commands) = (self.checked.spelling.names, Totality::Everything, Commands::Check);
        Options { names, totality, commands, explain: None, insight: false, quest: None, surroundings: None }
    }

    /// Has the elaborator read one declaration, and takes it back unless it has no fault. A fault is an offset in the
    /// text: that of an error or a warning, or one that `differences` gives.
    fn reads_back(&mut self, text: &str, differences: impl FnOnce(&mut Self) -> Vec<usize>) -> Result<(), Vec<usize>> {
        let (arena, options, (workspace, namespace)) = (Bump::new(), self.options(), &mut self.echo);
        let before = (workspace.kernel.signature().next_id(), namespace.mark());
        let parsed = parse_declaration(text, 0, &arena, options.names).ok_or_else(|| vec![0])?;
        let decl = parsed.result.map_err(|error| vec![error.span.start as usize])?;
        let outcome = workspace.declare(namespace, &decl, options);
        let errors = outcome.reports.iter().filter(|report| report.level == Level::Error);
        let mut faults = Vec::from_iter(errors.map(|report| report.span.start as usize));
        if faults.is_empty() {
            faults = if self.echo.0.kernel.signature().next_id() == before.0 && !text.starts_with("infix") {
                vec![0]
            } else {
                differences(self)
            };
        }
        if faults.is_empty() {
            return Ok(());
        }
        self.echo.0.kernel.roll_back(before.0);
        self.echo.1.roll_back(before.1);
        Err(faults)
    }

    fn writer(&self, detail: Detail) -> Writer<'_, 'p> {
        let (signature, spelling, (bound, out)) =
            (&self.checked.found.signature, self.checked.spelling, Default::default());
        Writer { t: self.t, signature, spelling, operators: &self.operators, detail, bound, out }
    }

    /// The text of a group, and where each member starts in it.
    fn write(&self, members: &[Const], details: &HashMap<Const, Detail>) -> (String, Vec<(usize, Const)>) {
        let (signature, mut text, mut starts) = (&self.checked.found.signature, String::new(), Vec::new());
        let heads = members.iter().filter(|&&head| signature[head].is_family() || signature[head].value.is_some());
        for member in heads.flat_map(|&head| [head].into_iter().chain(signature.constants_of(head))) {
            let (Comments { before, after }, name) =
                (&self.comments[member.0 as usize], self.checked.spelling.text(member));
            let mut writer = self.writer(details.get(&member).copied().unwrap_or(Detail::Nothing));
            let own = match signature.unfolded(self.t, member) {
                Some(value) => writer.definition(&name, member, value),
                None if signature[member].is_family() => {
                    let keyword = if starts.is_empty() { "spec" } else { "and" };
                    let header = writer.classifier(&format!("{keyword} {name} : "), member);
                    format!("{} where", header.strip_suffix(" : *").unwrap_or(&header))
                }
                None => writer.classifier(&format!("| {name} : "), member),
            };
            starts.push((text.len(), member));
            text += &format!("{before}{own}{after}\n");
        }
        (text, starts)
    }

    /// Whether the elaborator has given a constant the type that it has in Twelf.
    fn agrees(&self, member: Const) -> bool {
        let (t, declared) = (self.t, &self.checked.found.signature[member]);
        let id = self.checked.spelling.of(member).and_then(|name| self.echo.1.own_id(name));
        let ty = match id.and_then(|id| self.echo.0.kernel.signature().get(id)).map(|decl| &decl.kind) {
            Some(Kind::Family(family)) => family.kind,
            Some(Kind::Const(constant)) => constant.ty,
            other => return other.is_some(),
        };
        let raised = Raise { t, constant: &mut |id| self.constants.get(&id).copied() }.ty(ty);
        ty.arguments().take_while(|pi| pi.binder.implicit).count() == declared.implicit as usize
            && raised.is_some_and(|raised| Metas::new(t).are_equal(raised, declared.ty))
    }

    /// Writes the group of a constant after those that it needs, unless that has been done.
    fn group(&mut self, constant: Const) {
        let Some(group) = self.waiting[constant.0 as usize].map(|place| &self.groups[place]) else { return };
        group.members.iter().for_each(|member| self.waiting[member.0 as usize] = None);
        let (t, mut details) = (self.t, HashMap::new());
        group.needs.iter().for_each(|&needed| t.deep(|| self.group(Const(needed as u32))));
        loop {
            let (text, starts) = self.write(&group.members, &details);
            let outcome = self.reads_back(&text, |this| {
                let ids =
                    starts.iter().filter_map(|&(_, it)| Some((this.echo.1.own_id(this.checked.spelling.of(it)?)?, it)));
                this.constants.extend(Vec::from_iter(ids));
                starts.iter().filter(|&&(_, member)| !this.agrees(member)).map(|&(start, _)| start).collect()
            });
            let Err(faults) = outcome else { break self.push(&text) };
            let mut blamed =
                Vec::from_iter(faults.iter().map(|&at| starts[starts.partition_point(|it| it.0 <= at) - 1].1));
            blamed.sort_unstable();
            blamed.dedup();
            // A wrong kind makes the constants wrong too, so families go first.
            let is_family = |member: &Const| self.checked.found.signature[*member].is_family();
            let has_family = blamed.iter().any(|it| is_family(it) && details.get(it) != Some(&Detail::Arguments));
            blamed.retain(|it| (is_family(it) || !has_family) && details.get(it) != Some(&Detail::Arguments));
            if blamed.is_empty() {
                self.out.omitted += 1;
                return self.push(&commented(&format!("Orca cannot read this back:\n{text}")));
            }
            for member in blamed {
                details.entry(member).and_modify(|detail| *detail = Detail::Arguments).or_insert(Detail::Binders);
            }
        }
        group.members.iter().for_each(|&member| self.fixity(member));
    }

    fn fixity(&mut self, constant: Const) {
        let Some(lf::Fixity::Infix(associativity, precedence)) = self.checked.found.signature[constant].fixity else {
            return;
        };
        let keyword = match associativity {
            Associativity::Left => "infixl",
            Associativity::Right => "infixr",
            Associativity::None => "infix",
        };
        let text = format!("{keyword} {precedence} {}", self.checked.spelling.text(constant));
        if self.reads_back(&text, |_| Vec::new()).is_ok() {
            self.out.text += &format!("\n{text}");
            self.operators.insert(constant, Fixity { associativity, precedence });
        }
    }

    fn print(&mut self, admitted: &Admitted, style: Style) -> String {
        let options = self.options();
        self.checked.workspace.printing(&self.namespace, options, style, |printer| {
            let decls = admitted.ids.clone().map(Id).filter_map(|id| Some((id, printer.m.signature.get(id)?)));
            let declared = decls.clone().map(|(id, decl)| Item::Declare(id, decl.name, decl.kind.clone()));
            let bodies =
                decls.filter_map(
                    |(id, it)| if let Kind::Def(def) = &it.kind { Some(Item::Body(id, def.tree)) } else { None },
                );
            printer
                .group(admitted.keyword, printer.m.arena.alloc_slice_fill_iter(Vec::from_iter(declared.chain(bodies))))
        })
    }

    /// Writes all that the kernel has admitted up to this `%total`. `written` says of each group whether it read back.
    fn theorems(&mut self, place: Place, comments: &str, written: &mut Vec<bool>) {
        let Checked { admitted, found, .. } = self.checked;
        let families =
            found.claims.totals.iter().find(|total| total.place == place).map_or(&[][..], |total| &total.families);
        let theorem = |&family: &Const| admitted.iter().position(|it| it.keyword == "thm" && it.families == [family]);
        let (own, mut parts) = (families.iter().map(theorem).collect::<Option<Vec<_>>>(), Vec::new());
        let end = families.iter().filter_map(theorem).max().map_or(0, |last| last + 1);
        for group in admitted.get(written.len()..end).unwrap_or_default() {
            group.families.iter().chain(&group.needs).for_each(|&needed| self.group(needed));
            let styles =
                [(false, false), (false, true), (true, true)].map(|(boxes, implicits)| Style { boxes, implicits });
            let text = styles.into_iter().find_map(|style| {
                let text = self.print(group, style);
                self.reads_back(&text, |_| Vec::new()).ok().map(|()| text)
            });
            written.push(text.is_some());
            parts.extend(text);
        }
        let is_written = own.is_some_and(|own| own.into_iter().all(|theorem| written[theorem]));
        self.out.theorems += usize::from(is_written);
        let note =
            if is_written { String::new() } else { commented("The theorem for this `%total` is not translated.") };
        self.push(&format!("{comments}{note}{}", parts.join("\n\n")));
    }
}
