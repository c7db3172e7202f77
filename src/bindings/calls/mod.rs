//! Calls of definitions. A call is written as a surface expression, so the elaborator restores its indices and the
//! kernel checks it like any other.

mod arguments;
mod results;
mod value;

use std::cell::RefCell;

use bumpalo::Bump;
use hashbrown::HashMap;

use super::model::Model;
use super::program::{self, Checked};
use super::terms::Module;
use crate::core::{Id, Kind, Limits, Name};
use crate::driver::{Config, Diagnostic, Error, Event, Link, Links, Session, Source};
use crate::elab::{Category, Declared, Namespace, Report, Totality, Unsolved};
use crate::syntax::ast::{Ident, Span};
pub use value::{Data, Decode, Encode, Value};

/// Every type parameter is this type, and a value of it is a number in a table, as no definition can look into it.
const TOKENS: &str = "data parameter where | first : parameter | next : parameter -> parameter";

/// Names for all that a call may mention, whichever file declares it.
struct Vocabulary {
    namespace: Namespace,
    names: HashMap<Id, Name>,
    token_type: Name,
    constants: HashMap<Id, u32>,
}

struct Loaded {
    session: Session,
    model: Model,
    vocabulary: Vocabulary,
}

thread_local! {
    /// By the address of the module. A session cannot leave its thread.
    static LOADED: RefCell<HashMap<usize, Loaded>> = RefCell::default();
}

fn stale(name: &str) -> Diagnostic {
    let report =
        Report::error(Category::Import, Span::default(), "these bindings were made by another version of Orca");
    Diagnostic {
        source: Source::new(name, None, String::new()),
        report: report.with_help("generate them again".to_owned()),
    }
}

impl Vocabulary {
    fn new(session: &mut Session, model: &Model) -> Vocabulary {
        let token = session.signature().next_id();
        session.check(&mut crate::driver::Module::new(Source::new("<call>", None, TOKENS.to_owned())), &mut |_| {});
        let (mut namespace, mut names) = (Namespace::default(), HashMap::new());
        for id in (0..session.signature().next_id().0).rev().map(Id) {
            let Some(decl) = session.signature().get(id) else { continue };
            let text = session.names.text(decl.name);
            let is_free = namespace.own_span(decl.name).is_none() && !text.bytes().all(|byte| byte.is_ascii_digit());
            let is_named = match &decl.kind {
                Kind::Def(def) => !def.lifted && def.observes.is_none(),
                Kind::Con(con) => session.signature().get(con.data).is_some_and(|data| data.name != decl.name),
                _ => true,
            };
            let name = if is_free && is_named { decl.name } else { session.names.intern(&format!("{text}:{}", id.0)) };
            namespace.declare(Declared::new(Ident { name, span: Span::default() }, Some(id), false));
            names.insert(id, name);
        }
        let constants = model.constants.iter().map(|constant| constant.decl.id).zip(0..).collect();
        Vocabulary { namespace, token_type: names[&token], names, constants }
    }
}

impl Module {
    fn load(&self) -> Result<Loaded, Error> {
        let sources = Vec::from_iter(self.files.iter().map(|&(name, text)| Source::new(name, None, text.to_owned())));
        let limits = Limits { fuel: self.fuel, memory_bytes: self.memory_bytes, ..Limits::default() };
        let mut session = Session::new(Config { totality: Totality::Nothing, limits, ..Config::default() });
        let link = |&(importer, path, found): &(usize, &str, usize)| Link {
            importer: sources[importer].name.clone(),
            path: path.to_owned(),
            found: sources[found].clone(),
        };
        session.links = Links::Given(self.imports.iter().map(link).collect());
        let mut found = Vec::new();
        let checked = program::check(session, sources[0].clone(), &mut |event| {
            found.extend(if let Event::Diagnostic(diagnostic) = event { Some(diagnostic) } else { None });
        });
        let Checked { mut session, model, .. } = checked.ok_or(Error::Rejected(found))?;
        if model.fingerprint() != self.fingerprint {
            return Err(Error::Rejected(vec![stale(&sources[0].name)]));
        }
        Ok(Loaded { vocabulary: Vocabulary::new(&mut session, &model), session, model })
    }

    pub fn call<R: Decode>(&'static self, def: usize, args: &[&dyn Encode]) -> Result<R, Error> {
        let (args, key) = (Vec::from_iter(args.iter().map(|arg| arg.encode())), std::ptr::from_ref(self).addr());
        // It is taken out meanwhile, so that a panic leaves no session half way. A thread that is ending keeps none.
        let known = LOADED.try_with(|loaded| loaded.borrow_mut().remove(&key)).ok().flatten();
        let mut loaded = known.map_or_else(|| self.load(), Ok)?;
        let result = loaded.call(self, def, &args);
        let _ = LOADED.try_with(|all| all.borrow_mut().insert(key, loaded));
        R::decode(&result?).ok_or(Error::NotATerm)
    }
}

impl Loaded {
    fn call(&mut self, module: &Module, def: usize, args: &[Value]) -> Result<Value, Error> {
        let (Loaded { session, model, vocabulary }, arena) = (self, Bump::new());
        let def = &model.defs[def];
        let contexts = arguments::contexts(model, module, def, args);
        let call = arguments::write(&arena, &session.names, (model, vocabulary), def, args, &contexts);
        let result = session.evaluate(&vocabulary.namespace, call.expr, Unsolved::Open, |names, _, normal| {
            let reader = results::Reader { names, model, vocabulary, contexts: &contexts, tokens: &call.tokens };
            reader.value(normal, &def.result).ok_or(Error::NotATerm)
        });
        result.unwrap_or_else(|reports| Err(Error::of_call(call.text, reports)))
    }
}
