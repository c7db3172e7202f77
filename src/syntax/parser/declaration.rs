//! Declarations and commands. One ends where the next one's keyword, or the end of the text, is.

use super::{Allow, Parse, Parser, SyntaxError};
use crate::syntax::ast::{
    Associativity, Constructor, DataKeyword, Decl, DeclKind, DefBody, DefDecl, DefKeyword, Expr, Fixity, Ident,
    TypeDecl,
};
use crate::syntax::lexer::TokenKind::{self, *};
use crate::syntax::{ast, mixfix};

const FORM: &str = "a form is names with a `_` for each argument, as in `infixr 1 when_then_else_ = if`";

impl<'s> Parser<'_, 's> {
    pub(super) fn declaration(&mut self) -> Parse<Decl<'s>> {
        let start = self.start();
        let is_private = self.eat(Private);
        let partial = self.eat(Partial);
        let keyword = self.token.kind;
        if partial && keyword == Private {
            return Err(self.expected("`def` or `data`").or_help("`private` comes before `partial`"));
        }
        if is_private && !matches!(keyword, Spec | Data | Codata | Record | Def | Thm | Lem | Infix | Infixl | Infixr) {
            let help = "`private` stands before a declaration of names or notation, and cannot be a name itself";
            let error = SyntaxError::new(self.previous, "nothing here can be `private`").or_help(help);
            return Err(if self.at(End) { self.expected("a declaration") } else { error });
        }
        if partial && !matches!(keyword, Def | Data | Codata | Record) {
            let help = "only a `def`, `data`, `codata` or `record` can be declared `partial`";
            return Err(self.expected("`def` or `data`").or_help(help));
        }
        if !keyword.starts_declaration() {
            return Err(self.expected("a declaration").or_help(
                "one starts with a word such as `spec`, `data`, `codata`, `record`, `def`, `thm`, `import` or `#eval`; \
                 comments are written `(* … *)`",
            ));
        }
        self.advance();
        let kind = match keyword {
            Spec => {
                DeclKind::Spec(self.group(start, keyword, partial, |parser, _, keyword| parser.type_member(keyword))?)
            }
            Record => {
                let members = self.arena.alloc([self.type_member(keyword)?]);
                DeclKind::Data { keyword: DataKeyword::Record, partial, members }
            }
            Data | Codata => DeclKind::Data {
                keyword: if keyword == Data { DataKeyword::Data } else { DataKeyword::Codata },
                partial,
                members: self.group(start, keyword, partial, |parser, _, keyword| parser.type_member(keyword))?,
            },
            Def | Thm | Lem => {
                let members = self.group(start, keyword, partial, |parser, start, _| parser.definition(start))?;
                let keyword = match keyword {
                    Def => DefKeyword::Def,
                    Thm => DefKeyword::Thm,
                    _ => DefKeyword::Lem,
                };
                DeclKind::Def { keyword, partial, members }
            }
            Infix => self.fixity(Associativity::None)?,
            Infixl => self.fixity(Associativity::Left)?,
            Infixr => self.fixity(Associativity::Right)?,
            Import => self.import()?,
            Variables => self.variables(start)?,
            Eval => DeclKind::Eval(self.annotated()?),
            Check => DeclKind::Check(self.annotated()?),
            Solve => DeclKind::Solve(self.annotated()?),
            _ => {
                let left = self.annotated()?;
                self.expect(Equals, "`=` and the other side")?;
                DeclKind::Conv(left, self.annotated()?)
            }
        };
        if self.at(End) || self.token.kind.starts_declaration() {
            return Ok(Decl { span: self.span_from(start), is_private, kind });
        }
        let mistakes: &[_] = match keyword {
            Spec | Data => &[
                (Colon, "each constructor starts with `|`"),
                (Ampersand, "each constructor starts with `|`"),
                (FatArrow, "a function type has `->`"),
            ],
            Codata => &[(Bar, "each observation starts with `&`"), (Colon, "each observation starts with `&`")],
            Record => &[
                (Bar, "each field starts with `&`"),
                (Colon, "each field starts with `&`"),
                (And, "a record is not recursive, so it has no `and` group"),
            ],
            Infix | Infixl | Infixr => &[
                (Comma, "spaces separate the operators, and a comma cannot be part of a form"),
                (Equals, "each form has a declaration of its own, as in `infixl 6 _⊕_ = plus`"),
            ],
            Import => {
                &[(Name, "an import is written `import a/b as s (x y) public`, with any of the last three parts")]
            }
            _ => &[
                (FatArrow, "each clause starts with `|`, and a function with `fn`"),
                (Bar, "clauses follow `where`, in place of `= e`"),
                (Colon, "an annotation needs parentheses, `(e : T)`, and a declaration starts with a keyword"),
                (Equals, "a definition starts with `def`, and an equation is the type `eq a b` of `std/eq`"),
                (Where, "a definition has either `= e` or `where` and clauses; a local one is `let x = e in b`"),
                (CloseParen, "no `(` is open here"),
                (Ampersand, "each clause starts with `|`, also one that has only observations"),
                (Dot, "a projection is written `r.x`, with no space"),
            ],
        };
        Err(self.expected_not("the end of the declaration", mistakes))
    }

    /// Members joined by `and`, which may repeat the group's keyword.
    fn group<T>(
        &mut self,
        start: u32,
        keyword: TokenKind,
        partial: bool,
        member: impl Fn(&mut Self, u32, TokenKind) -> Parse<T>,
    ) -> Parse<&'s [T]> {
        let mut members = self.list();
        members.push(member(self, start, keyword)?);
        while self.at(And) {
            let start = self.advance().start;
            if partial {
                self.eat(Partial);
            }
            match (keyword, self.token.kind) {
                (Spec, Spec) | (Data, Data) | (Codata, Codata) | (Def, Def) | (Thm | Lem, Thm | Lem) => {
                    self.advance();
                }
                (_, Spec | Data | Codata | Record | Def | Thm | Lem | Partial) => {
                    return Err(self
                        .expected("a name")
                        .or_help("the members of an `and` group share its first keyword"));
                }
                (_, Private) => {
                    return Err(self.expected("a name").or_help("`private` stands before the whole `and` group"));
                }
                _ => {}
            }
            members.push(member(self, start, keyword)?);
        }
        Ok(members.into_bump_slice())
    }

    fn declared_type(&mut self) -> Parse<Option<&'s Expr<'s>>> {
        self.eat(Colon).then(|| self.expression(Allow::ALL)).transpose()
    }

    fn type_member(&mut self, keyword: TokenKind) -> Parse<TypeDecl<'s>> {
        let name = self.ident("the name of the type")?;
        if keyword == Spec && matches!(self.token.kind, OpenParen | OpenBrace) {
            return Err(SyntaxError::new(self.token.span, "a `spec` has no parameters")
                .or_help("make them indices, as in `spec exp : tp ->> * where`"));
        }
        let params = if keyword != Spec { self.typed_params()? } else { &[] };
        let ty = self.declared_type()?;
        if !self.eat(Where) {
            return Err(self
                .expected("`where`")
                .or_help("`where` comes before the constructors, even if there are none"));
        }
        let (mark, wanted, form) = match keyword {
            Codata => {
                (Ampersand, "the name of an observation", "an observation is written `& o : T`, with its whole type")
            }
            Record => (Ampersand, "the name of a field", "a field is written `& x : T`"),
            _ => (Bar, "the name of a constructor", "a constructor is written `| c : T`, with its whole type"),
        };
        let mut constructors = self.list();
        let mut more = self.eat(mark) || self.at(Name);
        while more {
            let name = self.ident(wanted)?;
            if !self.eat(Colon) {
                return Err(self.expected("`:` and a type").or_help(form));
            }
            constructors.push(Constructor { name, ty: self.expression(Allow::ALL)? });
            more = self.eat(mark);
        }
        if keyword == Record && constructors.is_empty() && !self.at(Bar) {
            return Err(SyntaxError::new(name.span, "a record has at least one field").or_help(form));
        }
        Ok(TypeDecl { name, params, ty, constructors: constructors.into_bump_slice() })
    }

    fn definition(&mut self, start: u32) -> Parse<DefDecl<'s>> {
        let name = self.ident("the name of the definition")?;
        let params = self.typed_params()?;
        let ty = self.declared_type()?;
        let body = if self.eat(Equals) {
            DefBody::Expr(self.expression(Allow::ALL)?)
        } else if ty.is_none() {
            return Err(self
                .expected("`:` or `=`")
                .or_help("a definition is `def f : T where | p => e` or `def f = e`"));
        } else if self.eat(Where) {
            let mut clauses = self.list();
            let mut more = self.eat(Bar) || self.at_pattern() || self.at(Ampersand);
            while more {
                clauses.push(self.clause()?);
                more = self.eat(Bar);
            }
            DefBody::Clauses(clauses.into_bump_slice())
        } else {
            let help = "write `where` before the clauses";
            return Err(self.expected_not("`where` or `=`", &[(Bar, help), (FatArrow, help)]));
        };
        Ok(DefDecl { span: self.span_from(start), name, params, ty, body })
    }

    fn fixity(&mut self, associativity: Associativity) -> Parse<DeclKind<'s>> {
        if !self.at(Name) || !self.token_text().bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(self
                .expected("a precedence")
                .or_help("a number comes before the operator, as in `infixl 6 +`"));
        }
        let precedence = self.number("a precedence")?;
        self.advance();
        let (fixity, first, mut operators) = (Fixity { associativity, precedence }, self.token, self.list());
        let written = self.text[first.span.start as usize..].split(char::is_whitespace).next().unwrap_or_default();
        if let Some(flaw) = mixfix::flaw(written).filter(|_| written.contains('_') && written != first.text(self.text))
            && !written.contains("(*")
        {
            let span = ast::Span { end: first.span.start + written.len() as u32, ..first.span };
            return Err(SyntaxError::new(span, flaw).or_help(FORM));
        }
        while operators.is_empty() || self.at(Name) {
            operators.push(self.ident("the name of an operator")?);
        }
        match operators[..] {
            [form] if self.eat(Equals) => self.notation(fixity, form),
            _ => Ok(DeclKind::Fixity(fixity, operators.into_bump_slice())),
        }
    }

    /// From the name after the `=` on.
    fn notation(&mut self, fixity: Fixity, form: Ident) -> Parse<DeclKind<'s>> {
        if let Some(flaw) = self.names.with_text(form.name, mixfix::flaw) {
            return Err(SyntaxError::new(form.span, flaw).or_help(FORM));
        }
        let open = self.token.span;
        let is_wrapped = self.eat(OpenParen);
        let target = self.ident("the name that the form stands for")?;
        if is_wrapped {
            self.close(open, CloseParen)?;
        }
        Ok(DeclKind::Notation { fixity, form, target })
    }

    fn variables(&mut self, start: u32) -> Parse<DeclKind<'s>> {
        let params = self.typed_params()?;
        if let Some(param) = params.iter().find(|param| !param.implicit || param.name.is_none()) {
            return Err(SyntaxError::new(param.span, "a declared variable is a name in braces")
                .or_help("it becomes an implicit parameter, and is written `variable {x : T}`"));
        }
        let text = self.arena.alloc_str(&self.text[start as usize..self.previous.end as usize]);
        Ok(DeclKind::Variables { params, text })
    }

    fn import(&mut self) -> Parse<DeclKind<'s>> {
        let help = "a module's path has no dots or extension: `import a/b` reads `a/b.orca`";
        let path = self.ident("the path of a module").map_err(|error| error.or_help(help))?;
        if matches!(self.token.kind, Dot | DotDot | Lambda) {
            return Err(self.expected("`as` or the end of the import").or_help(help));
        }
        let mut import = ast::Import { path, alias: None, only: None, is_public: false };
        loop {
            if import.alias.is_none() && self.at_word("as") {
                self.advance();
                import.alias = Some(self.ident("a name for the module")?);
            } else if import.only.is_none() && self.at(OpenParen) {
                import.only = Some(self.imported_names()?);
            } else if !import.is_public && self.at_word("public") {
                self.advance();
                import.is_public = true;
            } else {
                return Ok(DeclKind::Import(import));
            }
        }
    }

    /// `(x y)`
    fn imported_names(&mut self) -> Parse<&'s [Ident]> {
        let (open, mut names) = (self.advance(), self.list());
        while self.at(Name) {
            names.push(self.ident("a name to import")?);
        }
        if matches!(self.token.kind, Comma | Semicolon | OpenParen) {
            return Err(self.expected("a name to import").or_help("spaces separate the names, as in `(nat zero +)`"));
        }
        self.close(open, CloseParen)?;
        Ok(names.into_bump_slice())
    }
}
