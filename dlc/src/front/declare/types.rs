//! `.type`: subtypes, unions, records and algebraic data types.

use std::rc::Rc;

use dlc_core::{ConstructorId, Shape, Sort, TypeId};
use rustc_hash::FxHashMap;

use super::{Declarations, Signature, Slot, TypeName, check_distinct};
use crate::diagnostic::{Code, Diagnostic, closest, listed};
use crate::front::ast::{Attribute, Definition, Item, Name, TypeDeclaration};
use crate::front::components::Placed;
use crate::front::limits;
use crate::front::report::Report;
use crate::front::scope::{Scope, bound};
use crate::front::types::{PRIMITIVES, Type};

/// The declarations whose meaning has not been asked for yet, and those that wait for an answer.
struct Resolver<'a> {
    unresolved: FxHashMap<String, (&'a TypeDeclaration, &'a Scope)>,
    waiting: Vec<(String, &'a Name)>,
    /// Their uses are excused only at the end, so that each instance of a component agrees.
    meant_as_branches: Vec<Rc<str>>,
    report: &'a mut Report,
}

impl Declarations {
    pub(super) fn declare_types(&mut self, placed: &[Placed], report: &mut Report) {
        for (name, sort) in PRIMITIVES {
            let meaning = self.types.add_subtype(name.to_owned(), &Type::any(&[sort]));
            self.type_names.insert(
                name.to_owned(),
                TypeName { full_name: name.to_owned(), span: None, meaning },
            );
        }
        let mut declarations = Vec::new();
        for Placed { item, scope } in placed {
            if let Item::Type(declaration) = item
                && let Some(full_name) = self.name_type(&declaration.name, scope, report)
            {
                declarations.push((full_name, (declaration, &**scope)));
            }
        }
        let mut resolver = Resolver {
            unresolved: declarations.iter().cloned().collect(),
            waiting: Vec::new(),
            meant_as_branches: Vec::new(),
            report,
        };
        for (full_name, _) in &declarations {
            self.resolve(full_name, &mut resolver);
        }
        resolver.meant_as_branches.iter().for_each(|name| report.excuse(name));
        for (full_name, (declaration, scope)) in declarations {
            self.declare_constructors(&full_name, declaration, scope, report);
        }
    }

    fn name_type(&mut self, name: &Name, scope: &Scope, report: &mut Report) -> Option<String> {
        let full_name = scope.qualify_type(&name.text);
        match self.type_names.get(&full_name).map(|first| first.span) {
            Some(Some(first)) => report.redefinition(
                format!("the type `{full_name}` is declared twice"),
                first,
                name.span,
            ),
            Some(None) => report.add(
                Diagnostic::new(Code::Redefinition, format!("the type `{name}` is built in"))
                    .at(name.span, "it cannot be declared again"),
            ),
            None => {
                let entry =
                    TypeName { full_name: full_name.clone(), span: Some(name.span), meaning: None };
                self.type_names.insert(full_name.clone(), entry);
                return Some(full_name);
            }
        }
        None
    }

    fn resolve(&mut self, full_name: &str, resolver: &mut Resolver) -> Option<Type> {
        let Some((declaration, scope)) = resolver.unresolved.remove(full_name) else {
            let meaning = self.type_names[full_name].meaning.clone();
            if meaning.is_none() {
                resolver.report_cycle(full_name);
            }
            return meaning;
        };
        if resolver.waiting.len() == limits::NESTING {
            resolver.report.add(limits::exceeded(
                limits::NESTING,
                "types are defined by one another",
                declaration.name.span,
            ));
            return None;
        }
        resolver.waiting.push((full_name.to_owned(), &declaration.name));
        let meaning = match &declaration.definition {
            Definition::Subtype(base) => self.subtype(full_name, base, scope, resolver),
            Definition::Union(members) if self.are_branches(members, scope, resolver.report) => {
                resolver.report_branches(&declaration.name, members);
                None
            }
            Definition::Union(members) => self.union(full_name, members, scope, resolver),
            Definition::Record(_) => Some(self.term_type(full_name, declaration, Shape::Record)),
            Definition::Sum(branches) => {
                let is_plain = branches.iter().all(|branch| branch.fields.is_empty());
                Some(self.term_type(
                    full_name,
                    declaration,
                    if is_plain { Shape::Enumeration } else { Shape::Sum },
                ))
            }
        };
        resolver.waiting.pop();
        self.type_names.get_mut(full_name)?.meaning.clone_from(&meaning);
        meaning
    }

    fn resolve_use(&mut self, name: &Name, scope: &Scope, resolver: &mut Resolver) -> Option<Type> {
        let full_name = self.find_type_name(name, scope, resolver.report)?.full_name.clone();
        self.resolve(&full_name, resolver)
    }

    fn subtype(
        &mut self,
        full_name: &str,
        base_name: &Name,
        scope: &Scope,
        resolver: &mut Resolver,
    ) -> Option<Type> {
        let base = self.resolve_use(base_name, scope, resolver)?;
        let is_record = match self.types.sort(&base) {
            Sort::Term(id) => self.program.types[id].shape == Shape::Record,
            _ => false,
        };
        let subtype =
            if is_record { None } else { self.types.add_subtype(full_name.to_owned(), &base) };
        if subtype.is_none() {
            let what = if is_record { "record" } else { "union" };
            let error = Diagnostic::new(Code::BadType, format!("a {what} cannot have subtypes"));
            let error = error.at(base_name.span, format!("`{base_name}` is a {what}"));
            resolver
                .report
                .add(error.help("write `=` in place of `<:` to give the same type another name"));
        }
        subtype
    }

    /// Whether the members of a union were meant as values: none is a type, and not all are nearly.
    fn are_branches(&self, members: &[Name], scope: &Scope, report: &Report) -> bool {
        let is_unknown = |name: &Name| {
            scope.find_type(&name.text, &self.type_names).is_none()
                && bound(&scope.binding, &name.text) == &name.text
                && !name.text.contains('.')
                && !report.is_excused(&name.text)
        };
        let is_misspelt =
            |name: &Name| closest(&name.text, scope.visible(&self.type_names)).is_some();
        members.len() > 1 && members.iter().all(is_unknown) && !members.iter().all(is_misspelt)
    }

    fn union(
        &mut self,
        full_name: &str,
        names: &[Name],
        scope: &Scope,
        resolver: &mut Resolver,
    ) -> Option<Type> {
        let members: Vec<_> =
            names.iter().map(|name| self.resolve_use(name, scope, resolver)).collect();
        let members: Vec<Type> = members.into_iter().collect::<Option<_>>()?;
        let sort = |index: usize| self.types.sort(&members[index]);
        let label = |index: usize| {
            format!("this is made of {}", self.types.show(&self.types.widen(&members[index])))
        };
        let term = (0..members.len())
            .find(|&index| members.len() > 1 && matches!(sort(index), Sort::Term(_)));
        let error = match (term, (1..members.len()).find(|&index| sort(index) != sort(0))) {
            (Some(term), _) => Diagnostic::new(
                Code::BadType,
                "a union cannot hold records or algebraic data types",
            )
            .at(names[term].span, ""),
            (None, Some(odd)) => Diagnostic::new(
                Code::BadType,
                format!("the union `{full_name}` mixes primitive types"),
            )
            .at(names[odd].span, label(odd))
            .beside(names[0].span, label(0)),
            (None, None) => return Some(self.types.add_union(full_name.to_owned(), &members)),
        };
        resolver.report.add(error.help(
            "an algebraic data type can hold either: `.type T = A { x: number } | B { y: symbol }`",
        ));
        None
    }

    fn term_type(&mut self, full_name: &str, declaration: &TypeDeclaration, shape: Shape) -> Type {
        let (name, doc) = (full_name.to_owned(), declaration.doc.clone());
        let id = self.program.types.push(dlc_core::TermType {
            name,
            doc,
            shape,
            constructors: Vec::new(),
        });
        self.types.add_root(full_name.to_owned(), Sort::Term(id))
    }

    fn declare_constructors(
        &mut self,
        full_name: &str,
        declaration: &TypeDeclaration,
        scope: &Scope,
        report: &mut Report,
    ) {
        let result = Slot {
            declared: self.type_names[full_name].meaning.clone(),
            span: declaration.name.span,
        };
        let Sort::Term(owner) = self.sort(&result) else { return };
        match &declaration.definition {
            Definition::Subtype(_) | Definition::Union(_) => {}
            Definition::Record(fields) => {
                check_distinct(fields, "fields", report);
                self.constructor(
                    (full_name.to_owned(), &declaration.doc, fields),
                    owner,
                    result,
                    scope,
                    report,
                );
            }
            Definition::Sum(branches) => {
                let mut branches: Vec<_> = branches
                    .iter()
                    .map(|branch| (scope.qualify_type(&branch.name.text), branch))
                    .collect();
                branches.sort_by(|left, right| left.0.cmp(&right.0));
                for (name, branch) in branches {
                    let span = branch.name.span;
                    let result = Slot { span, ..result.clone() };
                    let id = self.constructor(
                        (name.clone(), &branch.doc, &branch.fields),
                        owner,
                        result,
                        scope,
                        report,
                    );
                    if let Some((_, first)) = self.branch_names.insert(name.clone(), (id, span)) {
                        report.redefinition(
                            format!("two branches are called `{name}`"),
                            first,
                            span,
                        );
                    }
                }
            }
        }
    }

    fn constructor(
        &mut self,
        (name, doc, attributes): (String, &str, &[Attribute]),
        owner: TypeId,
        result: Slot,
        scope: &Scope,
        report: &mut Report,
    ) -> ConstructorId {
        let (fields, parameters) = self.fields(attributes, scope, report);
        let id = self.program.constructors.push(dlc_core::Constructor {
            name,
            doc: doc.to_owned(),
            owner,
            fields,
        });
        self.program.types[owner].constructors.push(id);
        self.constructors.push(Signature { parameters, result })
    }
}

impl Resolver<'_> {
    fn report_branches(&mut self, union: &Name, members: &[Name]) {
        let names = Vec::from_iter(members.iter().map(|name| format!("`{name}`")));
        let branches = Vec::from_iter(members.iter().map(|name| format!("{name} {{}}")));
        let span = members[0].span.to(members[members.len() - 1].span);
        let error =
            Diagnostic::new(Code::UnknownType, format!("unknown types {}", listed(&names, "and")));
        self.report.add(error.at(span, "with no braces, this is a union of types").help(format!(
            "for a type with these values, write `.type {union} = {}`, and a value as `${}()`",
            branches.join(" | "),
            members[0]
        )));
        self.meant_as_branches.extend(members.iter().map(|name| name.text.clone()));
    }

    /// Reports that `full_name` is defined by itself, if it is what is being waited for.
    fn report_cycle(&mut self, full_name: &str) {
        let Some(start) = self.waiting.iter().position(|(name, _)| name == full_name) else {
            return;
        };
        let mut error =
            Diagnostic::new(Code::BadType, format!("the type `{full_name}` is defined by itself"));
        let cycle = &self.waiting[start..];
        for ((_, name), (next, _)) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            error = error.at(name.span, format!("`{name}` needs `{next}`"));
        }
        self.report.add(error.note("only records and algebraic data types can be recursive"));
    }
}
