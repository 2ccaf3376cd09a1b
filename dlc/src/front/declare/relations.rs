//! `.decl`: columns, qualifiers and choice domains.

use dlc_core::table::Table;
use dlc_core::{
    Builtin, Comparison, Constant, Function, Goal, GoalKind, Magic, Operand, Predicate, RelationId,
    Sort,
};

use super::{Declarations, Lattice, RelationSignature, Slot, check_distinct};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::front::ast::{Name, RelationDeclaration};
use crate::front::report::Report;
use crate::front::scope::Scope;

impl Declarations {
    pub(super) fn declare_relation(
        &mut self,
        declaration: &RelationDeclaration,
        scope: &Scope,
        report: &mut Report,
    ) {
        let (name, span) = (scope.qualify(&declaration.name.text), declaration.name.span);
        if let Some(&first) = self.relation_names.get(&name) {
            report.excuse(&declaration.name.text);
            return report.redefinition(
                format!("the relation `{name}` is declared twice"),
                self.program.relations[first].span,
                span,
            );
        }
        if let Some(first) = self.type_names.get(&name).and_then(|found| found.span) {
            report.redefinition(format!("`{name}` is already the name of a type"), first, span);
        }
        check_distinct(&declaration.columns, "columns", report);
        let (fields, columns) = self.fields(&declaration.columns, scope, report);
        let has = |word| declaration.qualifiers.iter().any(|qualifier| &*qualifier.text == word);
        let signature = RelationSignature {
            columns,
            lattices: self.lattice_columns(declaration, scope, report),
            inline: has("inline"),
            no_inline: has("no_inline") || has("no_magic"),
            storage: storage(&declaration.qualifiers, report),
            is_delta: declaration.delta_of.is_some(),
            ..RelationSignature::default()
        };
        self.check_storage(&declaration.name, &signature, report);
        let relation = dlc_core::Relation {
            doc: declaration.doc.clone(),
            equivalence: signature
                .storage
                .as_ref()
                .is_some_and(|storage| &*storage.text == "eqrel"),
            choice_domains: choice_domains(declaration, report),
            lattice_joins: signature.lattices.iter().map(|lattice| lattice.join).collect(),
            magic: match (has("no_magic"), has("magic")) {
                (true, _) => Magic::Refused,
                (_, true) => Magic::Asked,
                _ => Magic::Open,
            },
            ..dlc_core::Relation::new(name, span, fields)
        };
        self.add_relation(relation, signature);
    }

    pub fn add_relation(
        &mut self,
        relation: dlc_core::Relation,
        signature: RelationSignature,
    ) -> RelationId {
        self.relation_names.insert(relation.name.clone(), self.relations.push(signature));
        self.program.relations.push(relation)
    }

    fn lattice_columns(
        &self,
        declaration: &RelationDeclaration,
        scope: &Scope,
        report: &mut Report,
    ) -> Vec<Lattice> {
        let mut lattices = Vec::new();
        for column in declaration.columns.iter().skip_while(|column| !column.is_lattice) {
            let Some(found) = scope.find_type(&column.type_name.text, &self.type_names) else {
                continue;
            };
            match self.lattices.get(&found.full_name) {
                _ if !column.is_lattice => report.add(
                    Diagnostic::new(Code::BadLattice, "lattice columns must come last")
                        .at(column.name.span, "this plain column follows one"),
                ),
                Some(lattice) => lattices.extend(lattice.clone()),
                None if report.is_excused(&found.full_name) => {}
                None => report.add(
                    Diagnostic::new(
                        Code::BadLattice,
                        format!("the type `{}` has no lattice", column.type_name),
                    )
                    .at(column.type_name.span, "`<>` needs one")
                    .help("declare it with `.lattice`"),
                ),
            }
        }
        lattices
    }

    fn check_storage(&self, name: &Name, signature: &RelationSignature, report: &mut Report) {
        let Some(storage) = &signature.storage else { return };
        let error =
            |message: String| Diagnostic::new(Code::BadRelation, message).at(storage.span, "");
        report.add(match (&*storage.text, &signature.columns[..]) {
            (word, _) if word != "btree" && !signature.lattices.is_empty() => {
                error(format!("a relation with lattice columns cannot be `{word}`"))
            }
            (
                "eqrel",
                [Slot { declared: Some(left), span }, Slot { declared: Some(right), span: other }],
            ) if left != right => error(
                "the two columns of an equivalence relation must have the same type".to_owned(),
            )
            .beside(*span, self.types.show(left))
            .beside(*other, self.types.show(right)),
            ("eqrel", columns) if columns.len() != 2 => {
                error("an equivalence relation must have two columns".to_owned())
                    .beside(name.span, format!("this has {}", counted(columns.len(), "column")))
            }
            ("btree_delete", []) => {
                error("a relation with no columns cannot be `btree_delete`".to_owned())
            }
            _ => return,
        });
    }

    /// Gives `debug_delta(source)` the source's columns, and one for the round that found the row.
    pub(super) fn define_delta(
        &mut self,
        declaration: &RelationDeclaration,
        scope: &Scope,
        report: &mut Report,
    ) {
        let Some(source) = &declaration.delta_of else { return };
        let delta = self.relation_names[&scope.qualify(&declaration.name.text)];
        let Some(source) = self.find_relation(source, scope, report) else {
            return report.excuse(&declaration.name.text);
        };
        let span = declaration.name.span;
        if self.relations[source].is_delta {
            let error =
                Diagnostic::new(Code::BadRelation, "`debug_delta` needs an ordinary relation");
            return report.add(error.at(span, "this watches another `debug_delta`"));
        }
        let round = Slot { declared: self.type_names["unsigned"].meaning.clone(), span };
        self.relations[delta].columns = [&self.relations[source].columns[..], &[round]].concat();
        let round = dlc_core::Field::new("<iteration>".to_owned(), Sort::Unsigned);
        self.program.relations[delta].columns =
            [&self.program.relations[source].columns[..], &[round]].concat();
        self.add_delta_rules(source, delta);
    }

    /// A row is seen in the round after the one that found it. The second rule never fires: it
    /// puts both relations in one stratum, so that they share their rounds.
    fn add_delta_rules(&mut self, source: RelationId, delta: RelationId) {
        let dlc_core::Relation { columns, span, .. } = &self.program.relations[delta];
        let (mut variables, span) = (Table::default(), *span);
        let mut variable =
            |sort| Operand::Variable(variables.push(dlc_core::Variable { name: None, sort, span }));
        let row: Vec<Operand> = columns.iter().map(|column| variable(column.sort)).collect();
        let (now, round) = (variable(Sort::Unsigned), row[row.len() - 1]);
        let [zero, one] = [0, 1]
            .map(|bits| Operand::Constant(self.program.constants.intern(Constant::Bits(bits))));
        let found = dlc_core::Atom { relation: source, arguments: row[..row.len() - 1].to_vec() };
        let dated = dlc_core::Atom { relation: delta, arguments: row };
        let call = |result, builtin, arguments| GoalKind::Call {
            result,
            function: Function::Builtin(builtin, Sort::Unsigned),
            arguments,
        };
        let watch = vec![
            GoalKind::Atom(found.clone()),
            call(now, Builtin::IterationCount, vec![]),
            call(round, Builtin::Subtract, vec![now, one]),
        ];
        let never = GoalKind::Test {
            predicate: Predicate::Compare(Comparison::Less, Sort::Unsigned),
            left: round,
            right: zero,
        };
        for (head, body) in [(dated.clone(), watch), (found, vec![GoalKind::Atom(dated), never])] {
            let body = body.into_iter().map(|kind| Goal { kind, span }).collect();
            let (effect, variables) = (dlc_core::Effect::Derive, variables.clone());
            self.program.rules.push(dlc_core::Rule {
                span,
                effect,
                head,
                body,
                head_goals: Vec::new(),
                variables,
                plans: Vec::new(),
            });
        }
    }
}

/// The qualifier that says how the relation is stored. Reports those that repeat or conflict.
fn storage(qualifiers: &[Name], report: &mut Report) -> Option<Name> {
    let is_storage =
        |qualifier: &Name| matches!(&*qualifier.text, "btree" | "btree_delete" | "brie" | "eqrel");
    for (index, qualifier) in qualifiers.iter().enumerate() {
        let conflicts = |earlier: &&Name| {
            earlier.text == qualifier.text || is_storage(earlier) && is_storage(qualifier)
        };
        if let Some(earlier) = qualifiers[..index].iter().find(conflicts) {
            let error =
                Diagnostic::new(Code::BadRelation, format!("this relation is already `{earlier}`"));
            // Only `eqrel` has a meaning, so it is the one to keep.
            let (later_label, earlier_label) = match (&*qualifier.text, &*earlier.text) {
                (later, earlier) if later == earlier => ("remove this", "or this"),
                ("eqrel", _) => ("", "remove this"),
                (_, "eqrel") => ("remove this", ""),
                _ => ("remove this", "or this"),
            };
            report.add(error.at(qualifier.span, later_label).beside(earlier.span, earlier_label));
            return None;
        }
    }
    qualifiers.iter().find(|qualifier| is_storage(qualifier)).cloned()
}

fn choice_domains(declaration: &RelationDeclaration, report: &mut Report) -> Vec<Vec<usize>> {
    let names = declaration.columns.iter().map(|column| &*column.name.text);
    let mut position = |key: &Name| {
        let position = names.clone().position(|name| name == &*key.text);
        if position.is_none() {
            let error = Diagnostic::new(
                Code::BadRelation,
                format!("`{}` has no column `{key}`", declaration.name),
            );
            report.add(error.at(key.span, "").suggest(&key.text, names.clone()));
        }
        position
    };
    let domain = |keys: &Vec<Name>| {
        keys.iter()
            .filter_map(&mut position)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    };
    declaration.choice_domains.iter().map(domain).collect()
}
