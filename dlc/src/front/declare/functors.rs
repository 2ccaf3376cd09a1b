//! `.functor`, and `.lattice`, which is made of functors.

use std::rc::Rc;

use dlc_core::FunctorId;

use super::{Declarations, Lattice, Signature, Slot};
use crate::diagnostic::{Code, Diagnostic};
use crate::front::ast::{self, Expression, ExpressionKind, FunctorDeclaration, Operator};
use crate::front::report::Report;
use crate::front::scope::Scope;

const LATTICE_OPERATORS: [&str; 5] = ["Bottom", "Top", "Lub", "Glb", "Leq"];

impl Declarations {
    pub(super) fn declare_functor(
        &mut self,
        functor: &FunctorDeclaration,
        scope: &Scope,
        report: &mut Report,
    ) {
        let (name, span) = (functor.name.text.to_string(), functor.name.span);
        if let Some(&first) = self.functor_names.get(&name) {
            let message = format!("the functor `{name}` is declared twice");
            return report.redefinition(message, self.program.functors[first].span, span);
        }
        let (fields, parameters) = self.fields(&functor.parameters, scope, report);
        let result = self.slot(&functor.result, scope, report);
        let declared = dlc_core::Functor {
            name: name.clone(),
            span,
            parameters: fields,
            result: self.sort(&result),
            stateful: functor.stateful,
        };
        self.functor_names.insert(name, self.program.functors.push(declared));
        self.functors.push(Signature { parameters, result });
    }

    pub(super) fn declare_lattice(
        &mut self,
        lattice: &ast::Lattice,
        scope: &Rc<Scope>,
        report: &mut Report,
    ) {
        let name = &lattice.type_name;
        let Some(full_name) =
            self.find_type_name(name, scope, report).map(|found| found.full_name.clone())
        else {
            return;
        };
        for (operator, _) in lattice
            .operators
            .iter()
            .filter(|(operator, _)| !LATTICE_OPERATORS.contains(&&*operator.text))
        {
            let error = Diagnostic::new(
                Code::BadLattice,
                format!("a lattice has no operator `{operator}`"),
            );
            report.add(
                error
                    .at(operator.span, "")
                    .note("the operators are `Bottom`, `Top`, `Lub`, `Glb` and `Leq`"),
            );
        }
        let operator = |wanted: &str| {
            lattice
                .operators
                .iter()
                .find(|(operator, _)| &*operator.text == wanted)
                .map(|(_, value)| value)
        };
        if operator("Lub").is_none() {
            let error =
                Diagnostic::new(Code::BadLattice, format!("the lattice `{name}` has no `Lub`"))
                    .at(name.span, "");
            report.add(
                error.help(
                    "add `Lub -> @join(_, _)`, where the functor gives the least upper bound",
                ),
            );
        }
        for missing in ["Glb", "Bottom"].into_iter().filter(|wanted| operator(wanted).is_none()) {
            let warning = Diagnostic::new(
                Code::LatticeMissingOperator,
                format!("the lattice `{name}` has no `{missing}`"),
            );
            report.add(
                warning
                    .at(name.span, "")
                    .note("a body then compares its values for plain equality"),
            );
        }
        let element = self.slot(name, scope, report);
        let [join, meet] =
            ["Lub", "Glb"].map(|wanted| self.lattice_functor(operator(wanted)?, &element, report));
        let meet_and_bottom = meet
            .zip(operator("Bottom"))
            .map(|(meet, bottom)| (meet, bottom.clone(), scope.clone()));
        if self
            .lattices
            .insert(full_name, join.map(|join| Lattice { join, meet_and_bottom }))
            .is_some()
        {
            report.add(
                Diagnostic::new(
                    Code::Redefinition,
                    format!("the type `{name}` already has a lattice"),
                )
                .at(name.span, ""),
            );
        }
    }

    fn lattice_functor(
        &self,
        operator: &Expression,
        element: &Slot,
        report: &mut Report,
    ) -> Option<FunctorId> {
        let ExpressionKind::Apply(Operator::Functor(name), _) = &operator.kind else {
            let error =
                Diagnostic::new(Code::BadLattice, "`Lub` and `Glb` must be user-defined functors");
            report.add(error.at(operator.span, "expected something like `@join(_, _)`"));
            return None;
        };
        let id = self.find_functor(name, report)?;
        let Signature { parameters, result } = &self.functors[id];
        let differs = |slot: &Slot| {
            slot.declared.is_some()
                && element.declared.is_some()
                && self.sort(slot) != self.sort(element)
        };
        if parameters.len() != 2 || parameters.iter().chain([result]).any(differs) {
            let error = Diagnostic::new(
                Code::BadLattice,
                format!("`{name}` must take two values of the lattice's type and give one"),
            );
            report.add(
                error.at(operator.span, "").beside(self.program.functors[id].span, "declared here"),
            );
            return None;
        }
        Some(id)
    }
}
