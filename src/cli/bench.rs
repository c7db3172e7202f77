//! `orca bench`: time, steps and memory for each declaration and command.

use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::console::title;
use super::{Console, Format, Status};
use crate::driver::{Config, Event, Module, Session, escape_controls, is_twelf};

struct Measurement {
    line: u32,
    title: String,
    milliseconds: Vec<f64>,
    steps: u64,
    peak_bytes: u64,
}

impl Measurement {
    /// The least time, the median and the greatest.
    fn spread(&mut self) -> [f64; 3] {
        let times = &mut self.milliseconds;
        times.sort_by(f64::total_cmp);
        [times[0], f64::midpoint(times[(times.len() - 1) / 2], times[times.len() / 2]), times[times.len() - 1]]
    }
}

pub fn bench(config: Config, file: &Path, runs: u32, console: &mut Console) -> Status {
    if is_twelf(file) {
        let why = "Twelf's declarations are not checked one at a time; time `orca check`, or translate it first";
        console.note(&format!("orca: cannot measure {}: {why}", file.display()));
        return Status::Unusable;
    }
    let Some(source) = console.open(file) else { return Status::Unusable };
    let length = source.text.len() as u64;
    let bar = ProgressBar::new(length * u64::from(runs));
    bar.set_style(ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}").expect("the template is fixed"));
    let mut measurements: Vec<Measurement> = Vec::new();
    let mut total =
        Measurement { line: 0, title: "total".to_owned(), milliseconds: Vec::new(), steps: 0, peak_bytes: 0 };
    for run in 0..runs {
        let (mut session, mut module) = (Session::new(config.clone()), Module::new(source.clone()));
        let (mut started, mut place, mut sum) = (Instant::now(), 0, 0.0);
        let mut listener = |event: Event<'_>| match event {
            Event::Begin(own, span) if std::sync::Arc::ptr_eq(own, &source) => {
                if !bar.is_hidden() {
                    bar.set_position(length * u64::from(run) + u64::from(span.start));
                    bar.set_message(escape_controls(&format!("run {} of {runs}: {}", run + 1, title(own, span))));
                }
                started = Instant::now();
            }
            Event::Diagnostic(diagnostic) if run == 0 => bar.suspend(|| console.report(&diagnostic)),
            Event::Done(source, decl, outcome) => {
                let elapsed = started.elapsed().as_secs_f64() * 1000.0;
                if place == measurements.len() {
                    let (line, title) = (source.line_column(decl.span.start).0, title(source, decl.span));
                    measurements.push(Measurement {
                        line,
                        title,
                        milliseconds: Vec::new(),
                        steps: outcome.steps,
                        peak_bytes: outcome.peak_bytes,
                    });
                }
                measurements[place].milliseconds.push(elapsed);
                (place, sum) = (place + 1, sum + elapsed);
            }
            _ => {}
        };
        session.check(&mut module, &mut listener);
        session.evaluate_main(&mut module, &mut listener);
        total.milliseconds.push(sum);
        if module.has_errors {
            break;
        }
    }
    bar.finish_and_clear();
    total.steps = measurements.iter().map(|row| row.steps).sum();
    total.peak_bytes = measurements.iter().map(|row| row.peak_bytes).max().unwrap_or(0);
    if console.format == Format::Text {
        console.print(&format!(
            "{:>6}  {:<40} {:>11} {:>21} {:>13} {:>9}",
            "line", "declaration", "median ms", "least-greatest", "reductions", "peak MB"
        ));
        measurements.push(total);
    }
    for row in &mut measurements {
        let [least, median, greatest] = row.spread();
        let Measurement { line, title, steps, peak_bytes, milliseconds } = row;
        console.print(&match console.format {
            Format::Json => serde_json::json!({
                "line": line, "declaration": title, "runs": milliseconds.len(), "median_ms": median, "min_ms": least, "max_ms": greatest,
                "reductions": steps, "peak_bytes": peak_bytes,
            })
            .to_string(),
            Format::Text => {
                let (line, spread) = (if *line == 0 { String::new() } else { line.to_string() }, format!("{least:.3}-{greatest:.3}"));
                format!("{line:>6}  {:<40} {median:>11.3} {spread:>21} {steps:>13} {:>9.2}", escape_controls(title), *peak_bytes as f64 / 1e6)
            }
        });
    }
    console.status()
}
