//! Prints C. Each closed piece of code becomes a function, and `main` calls them in a loop. Nothing is ever freed.

use orca::bindings::{Binder, Closed, Scoped, VarMap, deep};

use crate::languages::{Atom, AtomView, Code, CodeView, ConstantView, Instruction, InstructionView, OperatorView};
use crate::types::Answer;

const PRELUDE: &str = "\
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef uint64_t word;
typedef struct { void (*code)(void); word captured[]; } closure;

static closure *self;
static word argument[2];

static inline word make(void (*code)(void), size_t count, const word *captured) {
  closure *made = malloc(sizeof(closure) + count * sizeof(word));
  if (!made) abort();
  made->code = code;
  for (size_t i = 0; i < count; i++) made->captured[i] = captured[i];
  return (uintptr_t)made;
}
";

/// The C expression that has each variable's value.
type Places<'s> = VarMap<'s, Atom, String>;

#[derive(Default)]
struct Printer {
    functions: String,
    names: usize,
}

pub fn print(program: &Closed<Instruction>, answer: Answer) -> String {
    let (mut printer, mut start) = (Printer::default(), String::new());
    printer.instruction(program, &Places::new(), &mut start);
    let show = match answer {
        Answer::Int => r#"printf("%" PRId64 "\n", (int64_t)argument[0]);"#,
        Answer::Bool => r#"puts(argument[0] ? "true" : "false");"#,
    };
    let main = format!("int main(void) {{\n  start();\n  while (self) self->code();\n  {show}\n}}\n");
    format!("{PRELUDE}{}\nstatic void start(void) {{\n{start}}}\n\n{main}", printer.functions)
}

impl Printer {
    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn atom<'s>(&mut self, atom: &Scoped<'s, Atom>, places: &Places<'s>) -> String {
        match atom.view() {
            AtomView::Var(x) => places[x].clone(),
            AtomView::Word(constant) => match constant.view() {
                ConstantView::Integer(value) => format!("(word){value}"),
                ConstantView::True => "1".to_owned(),
                ConstantView::False => "0".to_owned(),
            },
            AtomView::Closure(code, captured) => {
                let (name, count, mut body) = (self.name("code"), captured.len(), String::new());
                let own = (0..count).map(|at| format!("self->captured[{at}]")).chain(["(uintptr_t)self".to_owned()]);
                self.code(code, &Places::new(), &mut own.chain((0..).map(|at| format!("argument[{at}]"))), &mut body);
                self.functions += &format!("\nstatic void {name}(void) {{\n{body}}}\n");
                let captured = Vec::from_iter(captured.into_iter().map(|atom| self.atom(atom, places))).join(", ");
                let captured = if count == 0 { "NULL".to_owned() } else { format!("(word[]){{{captured}}}") };
                format!("make({name}, {count}, {captured})")
            }
        }
    }

    fn code<'s>(
        &mut self,
        code: &Scoped<'s, Code>,
        places: &Places<'s>,
        params: &mut dyn Iterator<Item = String>,
        out: &mut String,
    ) {
        match code.view() {
            CodeView::Parameter(rest) => {
                let place = params.next().unwrap_or_default();
                rest.open(|x, rest| self.code(rest, &places.with(x, place), params, out));
            }
            CodeView::Block(instruction) => self.instruction(instruction, places, out),
        }
    }

    fn define<'s>(&mut self, value: &str, rest: &Binder<'s, Atom, Instruction>, places: &Places<'s>, out: &mut String) {
        let name = self.name("x");
        *out += &format!("  word {name} = {value};\n");
        rest.open(|x, rest| self.instruction(rest, &places.with(x, name), out));
    }

    fn instruction<'s>(&mut self, instruction: &Scoped<'s, Instruction>, places: &Places<'s>, out: &mut String) {
        deep(|| match instruction.view() {
            InstructionView::Stop(result) => {
                *out += &format!("  argument[0] = {};\n  self = NULL;\n", self.atom(result, places))
            }
            InstructionView::Operate(operator, left, right, rest) => {
                let (left, right) = (self.atom(left, places), self.atom(right, places));
                let value = match operator.view() {
                    OperatorView::Add => format!("{left} + {right}"),
                    OperatorView::Subtract => format!("{left} - {right}"),
                    OperatorView::Multiply => format!("{left} * {right}"),
                    OperatorView::Less => format!("(int64_t){left} < (int64_t){right}"),
                    OperatorView::Equal => format!("{left} == {right}"),
                };
                self.define(&value, rest, places, out);
            }
            InstructionView::Store(atom, rest) => {
                let value = self.atom(atom, places);
                self.define(&value, rest, places, out);
            }
            InstructionView::Test(condition, yes, no) => {
                let label = self.name("otherwise");
                *out += &format!("  if (!{}) goto {label};\n", self.atom(condition, places));
                self.instruction(yes, places, out);
                *out += &format!("  return;\n{label}:;\n");
                self.instruction(no, places, out);
            }
            // All are read before any is written, as parameters live in the same places.
            InstructionView::Enter(target, args) => {
                let (next, count) = (self.name("next"), args.len());
                let atoms = Vec::from_iter(args.into_iter().chain([target]).map(|atom| self.atom(atom, places)));
                *out += &format!("  word {next}[] = {{{}}};\n", atoms.join(", "));
                (0..count).for_each(|at| *out += &format!("  argument[{at}] = {next}[{at}];\n"));
                *out += &format!("  self = (closure *)(uintptr_t){next}[{count}];\n");
            }
        })
    }
}
