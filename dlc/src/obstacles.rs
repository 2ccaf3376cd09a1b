//! Words what keeps a program from the back end on Differential Dataflow.

use dlc_core::Program;
use dlc_plan::circuit::{Hindrance, Obstacle, obstacles};

use crate::diagnostic::{Code, Diagnostic};

/// Fails if the program's rows depend on the order of evaluation.
pub fn check(program: &Program) -> Result<(), Vec<Diagnostic>> {
    let found = crate::stack::on_deep_stack(|| obstacles(program));
    if found.is_empty() { Ok(()) } else { Err(found.into_iter().map(diagnostic).collect()) }
}

fn diagnostic(Obstacle { span, hindrance, rule }: Obstacle) -> Diagnostic {
    let (what, why, help) = match hindrance {
        Hindrance::Choice => (
            "`choice-domain`",
            "it keeps whichever row comes first",
            "choose by value, with `min` or with subsumption",
        ),
        Hindrance::SizeLimit => (
            "`.limitsize`",
            "it keeps the rows that come first",
            "bound the recursion with a column that counts its steps",
        ),
        Hindrance::Lattice => (
            "a lattice",
            "what rules derive from its passing values depends on their order",
            "keep the best values with subsumption",
        ),
        Hindrance::AutoIncrement => (
            "`autoinc()`",
            "it numbers rows in the order in which they come",
            "identify a row by a record of its columns",
        ),
        Hindrance::IterationCount => (
            "the iteration counter",
            "it tells in which round a row has come",
            "count the steps in a column",
        ),
        Hindrance::Ordinal => (
            "`ord`",
            "it numbers values in the order in which they come",
            "compare the values themselves",
        ),
        Hindrance::Cast => (
            "this cast",
            "it shows the id of a value, and ids are given in the order in which values come",
            "convert with `to_string` or `to_number`",
        ),
    };
    let message = format!("{what} cannot follow changes or run on several processes");
    let diagnostic = Diagnostic::new(Code::OrderDependent, message).at(span, why);
    let rule = rule.filter(|rule| *rule != span).into_iter();
    rule.fold(diagnostic, |diagnostic, rule| diagnostic.beside(rule, "in this rule"))
        .note("such a run derives rows in no fixed order, so its results would not be those of a plain run")
        .help(help)
}
