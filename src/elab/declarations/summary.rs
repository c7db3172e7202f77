//! What is left of a declaration's reports once those that say one thing are put together.

use hashbrown::{HashMap, HashSet};

use crate::elab::{Category, Level, Outcome, Report};
use crate::syntax::ast::{Decl, DeclKind, Span};

/// The goals that one report shows of a hole.
const MOST_GOALS: usize = 4;

/// Leaves one report of a kind at each place. A declared variable's type is read again from its own text, whose places
/// mean nothing here.
pub fn tidy(outcome: &mut Outcome, whole: Span) {
    let is_inside = |span: Span| whole.start <= span.start && span.end <= whole.end;
    outcome.insights.retain(|insight| is_inside(insight.span));
    if outcome.reports.is_empty() {
        return;
    }
    outcome.reports.iter_mut().filter(|report| !is_inside(report.span)).for_each(|report| report.span = whole);
    let (mut seen, mut texts, mut goals) = (HashSet::new(), HashSet::new(), HashMap::<Span, Vec<String>>::new());
    outcome.reports.retain(|report| {
        if report.category == Category::Hole && texts.insert((report.span, report.message.clone())) {
            goals.entry(report.span).or_default().push(report.message.clone());
        }
        seen.insert((report.span, report.level as u8, report.category as u8))
    });
    for report in outcome.reports.iter_mut().filter(|report| report.category == Category::Hole) {
        report.message = joined_goals(&goals[&report.span]);
    }
}

/// A clause is checked in each branch that reaches it. Of the later goals, only what differs from the first is shown.
fn joined_goals(goals: &[String]) -> String {
    let (mut text, known) = (goals[0].clone(), goals[0].lines().collect::<HashSet<_>>());
    for goal in goals.iter().take(MOST_GOALS).skip(1) {
        let differing: String = goal
            .lines()
            .filter(|line| !known.contains(line))
            .map(|line| format!("\n  {}", line.trim_start()))
            .collect();
        if !differing.is_empty() {
            text += &format!("\nin another branch:{differing}");
        }
    }
    if let Some(more @ 1..) = goals.len().checked_sub(MOST_GOALS) {
        text += &format!("\nand in {more} more");
    }
    text
}

/// Each member's first reason for being partial stays an error, and its others become warnings. The reports are in order.
pub fn one_error_each(reports: &mut [Report], decl: &Decl<'_>) {
    use Category::*;
    let starts: Vec<u32> = match decl.kind {
        DeclKind::Def { members, .. } => members.iter().map(|member| member.name.span.start).collect(),
        DeclKind::Spec(members) | DeclKind::Data { members, .. } => {
            members.iter().map(|member| member.name.span.start).collect()
        }
        _ => Vec::new(),
    };
    let mut blamed = HashSet::new();
    for report in reports.iter_mut().filter(|report| report.level == Level::Error) {
        let is_reason = matches!(report.category, Hole | Coverage | Termination | Positivity | Partial);
        if is_reason && !blamed.insert(starts.partition_point(|&start| start <= report.span.start)) {
            report.level = Level::Warning;
        }
    }
}
