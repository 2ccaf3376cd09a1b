//! The words for type errors. Each names both types and shows where each came from.

use dlc_core::source::Span;
use dlc_core::{ConstructorId, Sort, VariableId};

use super::clause::Clause;
use super::infer::{Evidence, Reason};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::front::types::Type;

impl Clause<'_, '_> {
    /// The type as the user knows it: the declared one, where only its sort was asked for.
    fn type_of<'e>(&'e self, evidence: &'e Evidence) -> &'e Type {
        let declared =
            evidence.reason.slot(self.context.declared).and_then(|slot| slot.declared.as_ref());
        declared
            .filter(|declared| self.context.declared.types.widen(declared) == evidence.found)
            .unwrap_or(&evidence.found)
    }

    fn show(&self, evidence: &Evidence) -> String {
        let found = self.type_of(evidence);
        if *found == Type::any(dlc_core::NUMBERS) {
            "a number".to_owned()
        } else {
            self.context.declared.types.show(found)
        }
    }

    fn explain(&self, evidence: &Evidence) -> String {
        let declared = &self.context.declared;
        let slot = evidence.reason.slot(declared).and_then(|slot| slot.declared.as_ref());
        let (program, shown) = (
            &declared.program,
            slot.map_or_else(|| self.show(evidence), |slot| declared.types.show(slot)),
        );
        match evidence.reason {
            Reason::Column(id, index) if !program.relations[id].synthetic => {
                let relation = &program.relations[id];
                format!(
                    "column `{}` of `{}` is {shown}",
                    relation.columns[index].name, relation.name
                )
            }
            Reason::Field(id, index) => {
                let constructor = &program.constructors[id];
                format!(
                    "field `{}` of `{}` is {shown}",
                    constructor.fields[index].name, constructor.name
                )
            }
            Reason::Parameter(id, index) => {
                format!("parameter {} of `{}` is {shown}", index + 1, program.functors[id].name)
            }
            Reason::Result(id) => format!("`{}` gives {shown}", program.functors[id].name),
            Reason::Operand(operator) => format!("`{operator}` needs {shown}"),
            Reason::SameSort(operator) => format!("this `{operator}` works on {shown}"),
            Reason::Cast => format!("`as` does not convert a constant to {shown}"),
            Reason::Value | Reason::Branch(_) | Reason::Column(..) => format!("this is {shown}"),
        }
    }

    /// Points at the declaration that a piece of evidence rests on.
    fn with_declaration(&self, error: Diagnostic, evidence: &Evidence) -> Diagnostic {
        let slot = evidence
            .reason
            .slot(self.context.declared)
            .filter(|slot| slot.span != self.context.rule.span);
        slot.into_iter().fold(error, |error, slot| error.beside(slot.span, "declared here"))
    }

    fn with_cure(&self, error: Diagnostic, found: &Evidence, wanted: &Evidence) -> Diagnostic {
        let types = &self.context.declared.types;
        let conversion = match (types.sort(&found.found), types.sort(&wanted.found)) {
            (Sort::Term(_), _) | (_, Sort::Term(_)) => return error,
            (found, wanted) if found == wanted => {
                return error
                    .note("no value has both types; `as(value, Type)` changes the type of one");
            }
            (_, Sort::Number) => "to_number",
            (_, Sort::Unsigned) => "to_unsigned",
            (_, Sort::Float) => "to_float",
            (_, Sort::Symbol) => "to_string",
        };
        error.help(format!("`{conversion}(…)` converts a value"))
    }

    pub fn conflict(&self, variable: VariableId, old: &Evidence, new: &Evidence) -> Diagnostic {
        let message = match &self.variables[variable].name {
            Some(name) => {
                format!("`{name}` is {}, but is used as {}", self.show(old), self.show(new))
            }
            None => format!("expected {}, but found {}", self.show(new), self.show(old)),
        };
        let error = Diagnostic::new(Code::TypeMismatch, message).at(new.span, self.explain(new));
        let error = if old.span == new.span {
            self.with_declaration(error, new)
        } else {
            error.beside(old.span, self.explain(old))
        };
        self.with_cure(error, old, new)
    }

    pub fn incomparable(
        &self,
        [left, right]: [&Evidence; 2],
        span: Span,
        operator: &str,
    ) -> Diagnostic {
        let message =
            format!("`{operator}` cannot relate {} and {}", self.show(left), self.show(right));
        let error = Diagnostic::new(Code::TypeMismatch, message).at(span, "");
        self.with_cure(
            error.beside(left.span, self.explain(left)).beside(right.span, self.explain(right)),
            right,
            left,
        )
    }

    pub fn too_wide(
        &self,
        variable: VariableId,
        found: &Evidence,
        wanted: &Evidence,
    ) -> Diagnostic {
        let types = &self.context.declared.types;
        let (subject, value) = match &self.variables[variable].name {
            Some(name) => (format!("`{name}`"), name.as_str()),
            None => ("this value".to_owned(), "…"),
        };
        let column = self.show(wanted);
        let message = format!(
            "{subject} is {}, which is not a subtype of {column}",
            types.show(&found.found)
        );
        let error =
            Diagnostic::new(Code::TypeMismatch, message).at(wanted.span, self.explain(wanted));
        let error = if found.span == wanted.span {
            error
        } else {
            error.beside(found.span, self.explain(found))
        };
        self.with_declaration(error, wanted).help(format!(
            "if every such value belongs there, write `as({value}, {})`",
            column.trim_matches('`')
        ))
    }

    pub fn not_a_record(&self, wanted: &Evidence, is_nil: bool, span: Span) -> Diagnostic {
        let found = if is_nil { "`nil`, which is a record" } else { "a record" };
        let error = Diagnostic::new(
            Code::TypeMismatch,
            format!("expected {}, but found {found}", self.show(wanted)),
        );
        if wanted.span == span {
            self.with_declaration(error.at(span, self.explain(wanted)), wanted)
        } else {
            error.at(span, "").beside(wanted.span, self.explain(wanted))
        }
    }

    pub fn wrong_field_count(
        &self,
        constructor: ConstructorId,
        given: usize,
        span: Span,
    ) -> Diagnostic {
        let declared = &self.context.declared;
        let record = &declared.program.constructors[constructor];
        Diagnostic::new(
            Code::WrongArity,
            format!("`{}` has {}", record.name, counted(record.fields.len(), "field")),
        )
        .at(span, format!("{} here", counted(given, "field")))
        .beside(declared.constructors[constructor].result.span, "declared here")
    }
}

pub fn untyped_record(span: Span, is_nil: bool) -> Diagnostic {
    let what = if is_nil { "`nil`" } else { "record" };
    Diagnostic::new(Code::AmbiguousType, format!("nothing says which record type this {what} has"))
        .at(span, "")
        .help("name the type with `as(…, Type)`")
}
