//! The shapes of trees, as s-expressions, and the places and wording of errors.

use bumpalo::Bump;

use super::{MAX_NESTING, SyntaxError, parse_declaration, parse_expression};
use crate::syntax::ast::*;
use crate::syntax::name::{Interner, Name};

struct Dump<'n>(&'n Interner);

fn each<T>(items: &[T], show: impl FnMut(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(" ")
}

impl Dump<'_> {
    fn name(&self, name: Option<Name>) -> String {
        name.map_or("_".to_owned(), |name| self.0.text(name))
    }

    fn optional(&self, expr: Option<&Expr>) -> String {
        expr.map_or("-".to_owned(), |expr| self.expr(expr))
    }

    fn params(&self, params: &[Param]) -> String {
        each(params, |param| {
            let ty = param.ty.map_or(String::new(), |ty| format!(":{}", self.expr(ty)));
            let shown = format!("{}{}{ty}", if param.shares_type { "&" } else { "" }, self.name(param.name));
            if param.implicit { format!("{{{shown}}}") } else { shown }
        })
    }

    fn entries(&self, entries: &[Entry]) -> String {
        each(entries, |entry| format!("{}:{}", self.name(entry.name.map(|ident| ident.name)), self.expr(entry.ty)))
    }

    fn args<T: Copy>(&self, args: &[Arg<T>], show: impl Fn(T) -> String) -> String {
        each(args, |arg| match *arg {
            Arg::Explicit(value) => show(value),
            Arg::Implicit(value) => format!("{{{}}}", show(value)),
            Arg::Named(ident, value) => format!("{{{}={}}}", self.0.text(ident.name), show(value)),
        })
    }

    fn clauses(&self, clauses: &[Clause]) -> String {
        each(clauses, |clause| {
            format!("[{} => {}]", self.args(clause.patterns, |p| self.pattern(p)), self.expr(clause.body))
        })
    }

    fn expr(&self, expr: &Expr) -> String {
        use ExprKind as E;
        match expr.kind {
            E::Name(name) => self.0.text(name),
            E::Prefix(name) => format!("`{}", self.0.text(name)),
            E::Hole(name) => format!("?{}", self.name(name)),
            E::Annotation(term, ty) => format!("(: {} {})", self.expr(term), self.expr(ty)),
            E::Fn(params, body) => format!("(fn {} {})", self.params(params), self.expr(body)),
            E::LfFn(params, body) => format!("(λ {} {})", self.params(params), self.expr(body)),
            E::Pi(params, body) => format!("(-> {} {})", self.params(params), self.expr(body)),
            E::LfPi(params, body) => format!("(->> {} {})", self.params(params), self.expr(body)),
            E::Let(Let { pattern, ty, value, body }) => {
                format!(
                    "(let {} {} {} {})",
                    self.pattern(pattern),
                    self.optional(*ty),
                    self.expr(value),
                    self.expr(body)
                )
            }
            E::Case(case) => {
                format!("(case {} {})", each(case.scrutinees, |e| self.expr(e)), self.clauses(case.clauses))
            }
            E::Turnstile(context, inside) => format!("(|- {} {})", self.optional(context), self.expr(inside)),
            E::VariableType(context, inside) => format!("(|-# {} {})", self.optional(context), self.expr(inside)),
            E::Box(context, inside) => format!("(:> {} {})", self.optional(context), self.expr(inside)),
            E::Context(head, entries) => format!("(, {} {})", self.expr(head), self.entries(entries)),
            E::Subst(head, terms) => format!("(; {} {})", self.expr(head), each(terms, |e| self.expr(e))),
            E::Spine(parts) => format!("({})", self.args(parts, |e| self.expr(e))),
            E::List(elements) => format!("[{}]", each(elements, |element| self.expr(element))),
            E::Unbox(term, substitution) => format!("{}[{}]", self.expr(term), self.expr(substitution)),
            E::Schema(cases) => {
                format!(
                    "(ctx {})",
                    each(cases, |case| format!("<{}>[{}]", self.params(case.params), self.entries(case.entries)))
                )
            }
            leaf => format!("{leaf:?}"),
        }
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        use PatternKind as P;
        match pattern.kind {
            P::Name(name) => self.0.text(name),
            P::Prefix(name) => format!("`{}", self.0.text(name)),
            P::Dot(forced) => format!(".{}", self.expr(forced)),
            P::Spine(parts) => format!("({})", self.args(parts, |p| self.pattern(p))),
            P::Annotation(inside, ty) => format!("(: {} {})", self.pattern(inside), self.expr(ty)),
            P::LfFn(params, body) => format!("(λ {} {})", self.params(params), self.pattern(body)),
            P::List(elements) => format!("[{}]", each(elements, |element| self.pattern(element))),
            P::Strengthened(inside, substitution) => format!("{}[{}]", self.pattern(inside), self.expr(substitution)),
            P::Box(context, inside) => format!("(:> {} {})", self.optional(context), self.pattern(inside)),
            P::Variable(inside, block) => {
                format!("(<: {} [{}])", self.pattern(inside), each(block.unwrap_or(&[]), |p| self.pattern(p)))
            }
            P::Context(head, entries) => format!("(, {} {})", self.pattern(head), self.entries(entries)),
            P::Subst(head, last) => format!("(; {} {})", self.pattern(head), self.pattern(last)),
            leaf => format!("{leaf:?}"),
        }
    }

    fn declaration(&self, declaration: &Decl) -> String {
        let head = |name: Ident, params, ty| {
            format!("{}({}) {}", self.0.text(name.name), self.params(params), self.optional(ty))
        };
        match declaration.kind {
            DeclKind::Spec(members) | DeclKind::Data { members, .. } => each(members, |member| {
                let constructors =
                    each(member.constructors, |c| format!("{}:{}", self.0.text(c.name.name), self.expr(c.ty)));
                format!("{} [{constructors}]", head(member.name, member.params, member.ty))
            }),
            DeclKind::Def { members, .. } => each(members, |member| match member.body {
                DefBody::Expr(body) => format!("{} = {}", head(member.name, member.params, member.ty), self.expr(body)),
                DefBody::Clauses(clauses) => {
                    format!("{} {}", head(member.name, member.params, member.ty), self.clauses(clauses))
                }
            }),
            DeclKind::Variables { text, .. } => text.to_owned(),
            DeclKind::Fixity(fixity, names) => {
                format!("{:?} {} {}", fixity.associativity, fixity.precedence, each(names, |n| self.0.text(n.name)))
            }
            DeclKind::Notation { form, target, .. } => {
                format!("{} = {}", self.0.text(form.name), self.0.text(target.name))
            }
            DeclKind::Import(Import { path, alias, .. }) => {
                format!("{} as {}", self.0.text(path.name), self.name(alias.map(|a| a.name)))
            }
            DeclKind::Eval(term) | DeclKind::Check(term) | DeclKind::Solve(term) => self.expr(term),
            DeclKind::Conv(left, right) => format!("{} = {}", self.expr(left), self.expr(right)),
        }
    }
}

/// Each declaration's tree, or `!` and the names that a broken one declares.
fn program(text: &str) -> Vec<String> {
    let (arena, names) = (Bump::new(), Interner::default());
    let (mut shown, mut start) = (Vec::new(), 0);
    while let Some(parsed) = parse_declaration(text, start, &arena, &names) {
        assert!(parsed.end > start, "no progress in {text:?}");
        start = parsed.end;
        shown.push(match parsed.result {
            Ok(declaration) => Dump(&names).declaration(&declaration),
            Err(error) => {
                assert!(text.get(error.span.start as usize..error.span.end as usize).is_some(), "{text:?}");
                format!("! {}", each(&error.declared, |ident| names.text(ident.name)))
            }
        });
    }
    shown
}

fn first_error(text: &str) -> Option<SyntaxError> {
    parse_declaration(text, 0, &Bump::new(), &Interner::default())?.result.err()
}

fn assert_shapes(cases: &[(&str, &str)]) {
    for (text, shape) in cases {
        let (arena, names) = (Bump::new(), Interner::default());
        let expr = parse_expression(text, &arena, &names).unwrap_or_else(|error| panic!("{text}: {error:?}"));
        assert_eq!(Dump(&names).expr(expr), *shape, "{text}");
    }
}

#[test]
fn binders_and_annotations() {
    assert_shapes(&[
        ("(m n : g |- tm) {_ : A} -> B", "(-> m:(|- g tm) &n:(|- g tm) {_:A} B)"),
        ("(m n : g |- tm)", "(: (m n) (|- g tm))"),
        ("(f : A) (x : B)", "((: f A) (: x B))"),
        ("f (x : A) -> B", "(-> _:(f (: x A)) B)"),
        ("((x : A)) -> B", "(-> _:(: x A) B)"),
        ("((f x) : A) -> B", "(-> _:(: (f x) A) B)"),
        ("fn x {y z} (a b : T) => \\_ (c : A). c", "(fn x {y} {z} a:T &b:T (λ _ c:A c))"),
    ]);
}

#[test]
fn precedence() {
    assert_shapes(&[
        ("|- a ->> b -> c", "(-> _:(|- - (->> _:a b)) c)"),
        ("(x : a) ->> b -> c", "(->> x:a (-> _:b c))"),
        ("g, f : a -> b, c |-# d", "(|-# (, g f:(-> _:a b) _:c) d)"),
        ("h |- g, x : tm -> b", "(-> _:(|- h (, g x:tm)) b)"),
        ("g, |x : A, y : B| :> ^; |M, N|", "(:> (, g x:A y:B) (; EmptySubst M N))"),
        ("m[..; \\x. x; n][s[^1]]", "m[(; DefaultSubst (λ x x) n)][s[Shift(1)]]"),
        ("f ' (+) {a} {x = #0} + ?h fn y => set_2", "(f `+ {a} {x=Index(0)} + ?h (fn y Set(2)))"),
        ("let x : T = e in impossible x", "(let x T e (case x ))"),
        ("e\u{301} é", "(é é)"),
    ]);
}

#[test]
fn schemas() {
    assert_shapes(&[
        ("ctx -> eq ctx g h", "(-> _:(ctx ) (eq (ctx ) g h))"),
        (
            "ctx tm t + <a b : A, t : B> [x : tm, of x t] -> C",
            "(-> _:(ctx <>[_:(tm t)] <a:A &b:A t:B>[x:tm _:(of x t)]) C)",
        ),
    ]);
}

#[test]
fn patterns() {
    assert_shapes(&[
        ("let c ' .t[^] ._ {x = p} v[^1] = e in b", "(let (c .t[EmptySubst] .Wildcard {x=p} v[Shift(1)]) - e b)"),
        ("let (g, x : A, y :> lam \\z. (p : T)) = e in b", "(let (:> (, g x:A _:y) (lam (λ z (: p T)))) - e b)"),
        (
            "case a, b where <: x in [x, (u : T)], ^; p; q => e",
            "(case a b [(<: x [x (: u T)]) (; (; EmptySubst p) q) => e])",
        ),
    ]);
}

#[test]
fn an_outdented_bar_ends_a_case() {
    let nested = "(case a [p => (case b [q => x] [r => y])] [s => z])";
    assert_shapes(&[
        ("case a where\n| p => case b where\n  | q => x\n  | r => y\n| s => z", nested),
        ("case a where\r| p => case b where\r\t| q => x | r => y\r| s => z", nested),
        ("case a where\n  p => case b where\n    q => x\n  | r => y\n| s => z", nested),
    ]);
    let aligned = format!("#eval a #eval case é where | p => x\n{}| q => y", " ".repeat(27));
    assert_eq!(program(&aligned)[1], "(case é [p => x] [q => y])");
    assert_eq!(program(&aligned.replace("\n ", "\n"))[1], "! ");
}

#[test]
fn declarations() {
    let text = "spec a where c : a and spec b : * where  partial data d (x : S) where | e : d x
        thm f : T where and g {y : T} : U where p (q r) => e | => e  def h = e
        infixl 6 + -  import a/b as s  #conv a = b (* done *)";
    let shapes = [
        "a() - [c:a] b() Star []",
        "d(x:S) - [e:(d x)]",
        "f() T  g({y:T}) U [p (q r) => e] [ => e]",
        "h() - = e",
        "Left 6 + -",
        "a/b as s",
        "a = b",
    ];
    assert_eq!(program(text), shapes);
}

#[test]
fn recovery_keeps_the_declared_names() {
    assert_eq!(program("data t where | a : (t | b : t and u where c : u\n#eval x"), ["! t a b u c", "x"]);
    assert_eq!(program("def f = ) and def g = y def h = z"), ["! f g", "h() - = z"]);
    assert_eq!(program("def f (data : T) = g data\ndef h =\n#eval x"), ["! f", "! h", "x"]);
}

#[test]
fn errors_name_the_place_and_the_fix() {
    for (text, place, words) in [
        ("def case = x", "case", "is a keyword"),
        ("def record = x", "record", "is a keyword"),
        ("data t | a : t", "|", "`where`"),
        ("def f : T where | x = y", "=", "`| p => e`"),
        ("def f = g (x\ndef h = y", "(", "never closed"),
        ("def f = x (* y", "(*", "never closed"),
        ("def f = [a, g :> m]", ":>", "needs parentheses"),
        ("infix 1 a__b = f", "a__b", "a word between"),
        ("infix 1 let_in_ = f", "let_in_", "`let` is not a name"),
        ("infix 1 _[_] = f", "_[_]", "`[` is not a name"),
        ("private #eval a", "private", "nothing here"),
        ("import a (x, y)", ",", "spaces separate"),
        ("def f = x’", "’", "U+2019"),
        ("def f : a –> b", "–", "plain `-`"),
        ("def f\u{200b} = x", "\u{200b}", "zero-width space"),
        ("def f = \u{1b}", "\u{1b}", "control character U+001B"),
        ("def f = x and thm g = y", "thm", "first keyword"),
        ("#eval case a, b where | p => e", "p", "needs 2"),
        ("#eval case a where | p => e\n| q => e", "|", "line the branches up"),
    ] {
        let error = first_error(text).unwrap();
        assert_eq!(&text[error.span.start as usize..error.span.end as usize], place, "{text}");
        assert!(format!("{} {:?}", error.message, error.help).contains(words), "{text}: {error:?}");
        assert!(!error.is_limit);
    }
}

#[test]
fn unfinished_input_is_told_from_wrong_input() {
    for (text, unfinished) in [("def f :", true), ("#eval (a", true), ("#eval a (* b", true), ("#eval a)", false)] {
        assert_eq!(first_error(text).unwrap().at_end_of_input, unfinished, "{text}");
    }
}

#[test]
fn limits() {
    let depth = MAX_NESTING as usize;
    assert!(first_error(&format!("#eval {}x{}", "(".repeat(depth), ")".repeat(depth))).is_none());
    for (prefix, unit) in
        [("", "("), ("", "a -> "), ("", "case a where | p => "), ("m", "[^]"), ("let ", "("), ("let ^", "; p")]
    {
        assert!(first_error(&format!("#eval {prefix}{}", unit.repeat(depth + 2))).unwrap().is_limit, "{unit}");
    }
    for text in ["#eval set1000001", "#eval ^99999999999999999999999", "#eval #1000001"] {
        assert!(first_error(text).unwrap().is_limit, "{text}");
    }
}

#[test]
fn any_run_of_tokens_is_read_to_its_end() {
    let words: Vec<&str> = "def data and where | ( ) { } [ ] < > : , ; . x y _ = => -> ->> |- :> <: \\ fn let in case \
        ctx + ^ ' \n #eval #eval partial é \u{338} ’ (* *) - ⊢ \u{a0}"
        .split(' ')
        .collect();
    let mut seed = 1_u64;
    let mut below = |bound: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % bound
    };
    for _ in 0..20_000 {
        let text: String = (0..below(14)).flat_map(|_| [words[below(words.len())], ["", " ", " "][below(3)]]).collect();
        assert!(!program(&format!("#eval {text}")).is_empty());
    }
}
