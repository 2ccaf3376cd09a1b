//! Rules that are only known at run time. They are interpreted, so nothing needs cargo.

mod convert;
#[cfg(feature = "changes")]
mod live;
mod value;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use convert::{Decoder, Encoder, Rehearsal};
use dlc_core::table::Id;
use dlc_core::{FunctorId, RelationId};
use dlc_plan::{Plan, Purpose};
use dlc_runtime::Runnable;
use dlc_runtime::embed::{Answer, Call, Functor, Functors, Inputs, Interner, Run, Table};
#[cfg(feature = "changes")]
pub use live::Live;
pub use value::{Fields, Value};

use crate::diagnostic::{Code, Diagnostic, closest, counted};
use crate::front::{self, Analysis};
use crate::{Error, Message};

/// What messages call a program that is given as text.
const TITLE: &str = "program.dl";

type Closure = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// A Datalog program, with the rows of its inputs and the functions for its functors.
///
/// Its `.input` and `.output` directives touch no file. A run computes and keeps every relation.
///
/// ```
/// use dlc::{Program, Value};
///
/// let mut program = Program::parse(
///     ".decl edge, path(from: symbol, to: symbol)
///      .input edge
///      path(x, y) :- edge(x, y).
///      path(x, z) :- path(x, y), edge(y, z).",
/// )?;
/// program.insert("edge", ["Oslo", "Paris"])?;
/// program.insert("edge", ["Paris", "Rome"])?;
///
/// let results = program.run()?;
/// assert_eq!(results.rows("path")?[1], [Value::from("Oslo"), Value::from("Rome")]);
/// assert!(results.why(r#"path("Oslo", "Rome")"#)?.contains(r#"edge("Paris", "Rome")  [input]"#));
/// # Ok::<(), dlc::Error>(())
/// ```
#[derive(Clone)]
pub struct Program {
    plan: Arc<Plan>,
    #[cfg(feature = "changes")]
    unplanned: Arc<dlc_core::Program>,
    warnings: Vec<Message>,
    inputs: BTreeMap<RelationId, Vec<Vec<Value>>>,
    functors: BTreeMap<FunctorId, Closure>,
}

/// A relation that a [`Program`] declares.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relation {
    /// With the names of its components, as in `graph.edge`.
    pub name: String,
    /// The name and the type of each column. A type is `number`, `unsigned`, `float` or `symbol`,
    /// which also stand for their subtypes, or else the name of a record or algebraic data type.
    pub columns: Vec<(String, String)>,
    /// Whether it has `.input`, and so takes rows.
    pub is_input: bool,
    /// Whether it has `.output` or `.printsize`.
    pub is_output: bool,
}

/// The relations that a run of a [`Program`] found.
#[derive(Clone)]
pub struct Results {
    plan: Arc<Plan>,
    run: Run,
}

impl Program {
    /// Checks and plans a program. [`Config::parse`](crate::Config::parse) also takes macros,
    /// include folders and a word size.
    ///
    /// # Errors
    ///
    /// The program has errors, which are those that `dlc check` would report.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_with(text, front::Options::default())
    }

    pub(crate) fn parse_with(text: &str, options: front::Options) -> Result<Self, Error> {
        let options = front::Options { explains: true, ..options };
        let Analysis { program, sources, diagnostics, .. } =
            front::analyse_text(TITLE, text, &options);
        let program = program.ok_or_else(|| Error::diagnosed(&diagnostics, &sources))?;
        Ok(Self {
            #[cfg(feature = "changes")]
            unplanned: Arc::new(program.clone()),
            plan: Arc::new(crate::stack::plan(
                program,
                Purpose { explains: true, profiles: false },
            )),
            warnings: diagnostics.iter().map(|each| Message::new(each, &sources)).collect(),
            inputs: BTreeMap::new(),
            functors: BTreeMap::new(),
        })
    }

    /// What `dlc check` would warn of.
    #[must_use]
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// The relations, in the order of their declarations.
    #[must_use]
    pub fn relations(&self) -> Vec<Relation> {
        let program = &self.plan.program;
        let column = |field: &dlc_core::Field| {
            (field.name.clone(), program.sort_name(field.sort).to_owned())
        };
        let describe = |relation: &dlc_core::Relation| Relation {
            name: relation.name.clone(),
            columns: relation.columns.iter().map(column).collect(),
            is_input: !relation.inputs.is_empty(),
            is_output: relation.is_shown(),
        };
        program.relations.values().filter(|it| !it.synthetic).map(describe).collect()
    }

    /// Adds a row to an `.input` relation.
    ///
    /// # Errors
    ///
    /// There is no such input, or the row does not fit its columns. Nothing is added then.
    pub fn insert(
        &mut self,
        relation: &str,
        row: impl IntoIterator<Item: Into<Value>>,
    ) -> Result<(), Error> {
        self.insert_values(relation, row.into_iter().map(Into::into).collect())
    }

    fn insert_values(&mut self, name: &str, row: Vec<Value>) -> Result<(), Error> {
        let id = check_row(&self.plan.program, name, &row)?;
        self.inputs.entry(id).or_default().push(row);
        Ok(())
    }

    /// Gives a `.functor` its function, in the place of any earlier one. An error, a panic or a
    /// result of the wrong type ends the run.
    ///
    /// The function must depend only on its arguments. It may be called any number of times, in any
    /// order and on several threads.
    ///
    /// # Errors
    ///
    /// The program declares no such functor.
    pub fn functor(
        &mut self,
        name: &str,
        function: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let functors = &self.plan.program.functors;
        let found = functors.iter().find(|(_, functor)| functor.name == name);
        let names = functors.values().map(|functor| functor.name.as_str());
        let (id, _) = found.ok_or_else(|| unknown("functor", name, names))?;
        self.functors.insert(id, Arc::new(function));
        Ok(())
    }

    /// Evaluates the rules afresh from the inputs, on this thread. A [`Runner`](crate::Runner) adds
    /// threads, a time limit and cancellation.
    ///
    /// # Errors
    ///
    /// A functor has no function or has failed, or a rule has, as by dividing by zero.
    pub fn run(&self) -> Result<Results, Error> {
        self.check_functors()?;
        Ok(self.__run(1, &AtomicBool::new(false))?)
    }

    fn bound_functors(&self) -> Functors {
        let bind = |(&id, closure): (&FunctorId, &Closure)| -> (String, Functor) {
            let (plan, closure) = (Arc::clone(&self.plan), Arc::clone(closure));
            let functor = move |call: Call<'_>| call_closure(&plan.program, id, &closure, call);
            (self.plan.program.functors[id].name.clone(), Box::new(functor))
        };
        self.functors.iter().map(bind).collect()
    }

    fn with_inputs<T>(&self, then: impl FnOnce(Inputs<'_>) -> T) -> T {
        let program = &self.plan.program;
        let tables =
            Vec::from_iter(self.inputs.iter().map(|(&id, rows)| Input { program, id, rows }));
        then(&Vec::from_iter(tables.iter().map(|table| (table.id.index(), table as &dyn Table))))
    }

    fn check_functors(&self) -> Result<(), Error> {
        let program = &self.plan.program;
        let missing =
            self.plan.used_functors().into_iter().filter(|id| !self.functors.contains_key(id));
        let errors = Vec::from_iter(missing.map(|id| {
            let dlc_core::Functor { name, span, .. } = &program.functors[id];
            Diagnostic::new(
                Code::MissingFunctor,
                format!("the functor `{name}` has no implementation"),
            )
            .at(*span, "")
            .help("give it one with `Program::functor`")
        }));
        if errors.is_empty() { Ok(()) } else { Err(Error::diagnosed(&errors, &program.sources)) }
    }
}

impl Runnable for Program {
    type Results = Results;

    fn __run(&self, threads: usize, stop: &AtomicBool) -> Result<Results, dlc_runtime::Error> {
        self.check_functors().map_err(|error| dlc_runtime::embed::failure(error.to_string()))?;
        let engine = dlc_runtime::interpreter(Arc::clone(&self.plan), self.bound_functors());
        let run = self.with_inputs(|inputs| Run::new(&*engine, inputs, threads, stop))?;
        Ok(Results { plan: Arc::clone(&self.plan), run })
    }
}

fn call_closure(
    program: &dlc_core::Program,
    id: FunctorId,
    closure: &Closure,
    mut call: Call<'_>,
) -> Answer {
    let (declared, mut decoder) = (&program.functors[id], Decoder::new(program, call.workspace));
    let arguments = decoder.row(call.arguments, &declared.parameters);
    let arguments = arguments.ok_or("was given a value that was cast from another type")?;
    if decoder.has_lost_bytes {
        return Err("was given a value with a symbol that is not UTF-8".to_owned());
    }
    let result = closure(&arguments).map_err(|fault| format!("failed: {fault}"))?;
    let word = Encoder::new(program, &mut call.workspace).encode(&result, declared.result);
    word.map_err(|why| format!("returned the wrong type: {why}"))
}

struct Input<'a> {
    program: &'a dlc_core::Program,
    id: RelationId,
    rows: &'a [Vec<Value>],
}

impl Table for Input<'_> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn write(
        &self,
        rows: Range<usize>,
        interner: &mut dyn Interner,
        words: &mut Vec<u64>,
    ) -> Option<()> {
        let (columns, mut encoder) =
            (&self.program.relations[self.id].columns, Encoder::new(self.program, interner));
        for (value, column) in self.rows[rows].iter().flat_map(|row| row.iter().zip(columns)) {
            words.push(encoder.encode(value, column.sort).ok()?);
        }
        Some(())
    }
}

impl Results {
    /// The rows of any relation, in ascending order.
    ///
    /// # Errors
    ///
    /// There is no such relation, or it holds a value that `as` has made of another type.
    pub fn rows(&self, relation: &str) -> Result<Vec<Vec<Value>>, Error> {
        let (program, Run(run)) = (&self.plan.program, &self.run);
        let id = find_relation(program, relation)?;
        let (columns, count, mut words) =
            (&program.relations[id].columns, run.len(id.index()), Vec::new());
        run.copy_rows(id.index(), 0..count, &mut words);
        let mut decoder = Decoder::new(program, run.terms());
        let rows = (0..count).map(|row| decoder.row(&words[row * columns.len()..], columns));
        rows.collect::<Option<_>>().ok_or_else(|| {
            let message = format!("`{relation}` holds a value that was cast from another type");
            Error::new(&message, "cast only to the type that a value has")
        })
    }

    /// Proofs of the rows that match `query`, or the reasons why none does, as `dlc why` prints
    /// them. A query is an atom with constants and `_`, such as `path("Oslo", _)`.
    ///
    /// # Errors
    ///
    /// The query is malformed, or does not fit a relation.
    pub fn why(&self, query: &str) -> Result<String, Error> {
        Ok(self.run.why(query)?)
    }

    /// What the rules warned of, such as a `substr` past the end of its symbol.
    #[must_use]
    pub fn warnings(&self) -> &[String] {
        self.run.warnings()
    }
}

/// The input relation of this name, if the row fits it.
fn check_row(program: &dlc_core::Program, name: &str, row: &[Value]) -> Result<RelationId, Error> {
    let id = find_relation(program, name)?;
    let relation = &program.relations[id];
    let refusal = |message: String| {
        Error::new(&message, &format!("it is declared as `{}`", program.signature(relation)))
    };
    if relation.inputs.is_empty() {
        let help = format!("add `.input {name}` to the program");
        return Err(Error::new(&format!("`{name}` is not an input"), &help));
    } else if row.len() != relation.columns.len() {
        let (columns, values) = (counted(relation.columns.len(), "column"), row.len());
        return Err(refusal(format!("`{name}` has {columns}, and the row has {values}")));
    }
    for (value, column) in row.iter().zip(&relation.columns) {
        let misfit = |why| refusal(format!("in the column `{}` of `{name}`, {why}", column.name));
        Encoder::new(program, &mut Rehearsal).encode(value, column.sort).map_err(misfit)?;
    }
    Ok(id)
}

fn find_relation(program: &dlc_core::Program, name: &str) -> Result<RelationId, Error> {
    let declared = program.relations.values().filter(|relation| !relation.synthetic);
    (program.relation_named(name).filter(|&id| !program.relations[id].synthetic))
        .ok_or_else(|| unknown("relation", name, declared.map(|relation| relation.name.as_str())))
}

fn unknown<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str>) -> Error {
    let help = closest(name, names).map(|best| format!("did you mean `{best}`?"));
    let help = help.unwrap_or_else(|| format!("name a {kind} that the program declares"));
    Error::new(&format!("no {kind} is called `{name}`"), &help)
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Program")
            .field("relations", &self.relations())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Results")
            .field("warnings", &self.warnings())
            .finish_non_exhaustive()
    }
}
