//! Expands `.init`: each item of a component is placed once in each of its instances.
//!
//! No syntax is copied or renamed. A placed item carries the scope in which its names are read.

use std::ptr;
use std::rc::Rc;

use dlc_core::ids;
use dlc_core::source::Span;
use dlc_core::table::Table;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Component, ComponentUse, Item, Name};
use super::limits;
use super::report::Report;
use super::scope::{Binding, Scope, bound};
use crate::diagnostic::{Code, Diagnostic, counted};

ids!(ComponentId);

pub struct Placed<'a> {
    pub item: &'a Item,
    pub scope: Rc<Scope>,
}

/// The top-level items, and then those of each instance.
pub fn expand<'a>(items: &'a [Item], report: &mut Report) -> Vec<Placed<'a>> {
    let mut expander = Expander::new(items, report, false);
    check_top_level_names(items, expander.report);
    expander.place_program(items);
    expander.placed
}

/// Every item of a program, whether it runs or not.
pub struct Survey<'a> {
    pub placed: Vec<Placed<'a>>,
    /// Each name of a component in a list of bases or after `.init`, and that in its header.
    pub uses: Vec<(Span, Span)>,
}

/// As [`expand`], but it goes on after errors, and a component with no instance gets one whose name
/// is its own after a `#`.
pub fn survey(items: &[Item]) -> Survey<'_> {
    let report = &mut Report::default();
    let mut expander = Expander::new(items, report, true);
    expander.place_program(items);
    let ids =
        expander.components.iter().map(|(id, (component, _))| (ptr::from_ref(*component), id));
    let (ids, mut position) = (FxHashMap::from_iter(ids), 0);
    while let Some(Placed { item, scope }) = expander.placed.get(position) {
        position += 1;
        if let Item::Component(component @ Component { header, .. }) = item
            && let id = ids[&ptr::from_ref(component)]
            && !expander.used.contains(&id)
        {
            let prefix = format!("{}#{}.", scope.prefix, header.name).into();
            let scope = Scope { prefix, parent: Some(scope.clone()), ..Scope::default() };
            _ = expander.place(&mut vec![id], &Rc::new(scope), 1, header.name.span);
        }
    }
    Survey { placed: expander.placed, uses: expander.uses }
}

/// An instance cannot be made. A limit that was passed is carried here, to be reported once.
struct Abandoned(Option<Diagnostic>);

struct Expander<'a, 'r> {
    report: &'r mut Report,
    /// Each component, and the one in which it is declared.
    components: Table<ComponentId, (&'a Component, Option<ComponentId>)>,
    named: FxHashMap<(Option<ComponentId>, Rc<str>), ComponentId>,
    placed: Vec<Placed<'a>>,
    /// The part of [`limits::COMPONENT_ITEMS`] that is spent.
    spent: usize,
    /// The components whose items have been placed.
    used: FxHashSet<ComponentId>,
    uses: Vec<(Span, Span)>,
    /// A component is placed even if one of its bases or instances cannot be.
    is_lenient: bool,
}

fn instances(items: &[Item]) -> impl Iterator<Item = (&Name, &ComponentUse)> {
    items.iter().filter_map(|item| match item {
        Item::Instance { name, component } => Some((name, component)),
        _ => None,
    })
}

/// Components and instances share their names with types and relations.
fn check_top_level_names(items: &[Item], report: &mut Report) {
    let mut seen: FxHashMap<&str, (&str, Span)> = FxHashMap::default();
    for item in items {
        let (name, what, is_ours) = match item {
            Item::Type(declaration) => (&declaration.name, "a type", false),
            Item::Relation(declaration) => (&declaration.name, "a relation", false),
            Item::Component(component) => (&component.header.name, "a component", true),
            Item::Instance { name, .. } => (name, "an instance", true),
            _ => continue,
        };
        match seen.get(&*name.text) {
            Some(&(first, span)) if is_ours || matches!(first, "a component" | "an instance") => {
                report.redefinition(
                    format!("`{name}` is already the name of {first}"),
                    span,
                    name.span,
                );
            }
            Some(_) => {}
            None => drop(seen.insert(&name.text, (what, name.span))),
        }
    }
}

impl<'a, 'r> Expander<'a, 'r> {
    fn new(items: &'a [Item], report: &'r mut Report, is_lenient: bool) -> Self {
        let (components, named, placed, used, uses) = Default::default();
        let mut expander =
            Self { report, components, named, placed, spent: 0, used, uses, is_lenient };
        expander.register(items, None);
        expander
    }

    fn place_program(&mut self, items: &'a [Item]) {
        for component in self.components.ids() {
            if let Err(Abandoned(Some(limit))) = self.check(component) {
                self.report.add(limit);
                break;
            }
        }
        let top = Rc::new(Scope::default());
        self.placed.extend(items.iter().map(|item| Placed { item, scope: top.clone() }));
        for (name, component) in instances(items) {
            let (before, had_room) = (self.placed.len(), self.spent <= limits::COMPONENT_ITEMS);
            if let Err(Abandoned(limit)) = self.instantiate(name, component, None, &top, 0) {
                limit.filter(|_| had_room).into_iter().for_each(|limit| self.report.add(limit));
                self.report.excuse(&name.text);
                self.placed.truncate(before);
            }
        }
    }

    fn register(&mut self, items: &'a [Item], enclosing: Option<ComponentId>) {
        for item in items {
            if let Item::Component(component) = item {
                let id = self.components.push((component, enclosing));
                self.named.entry((enclosing, component.header.name.text.clone())).or_insert(id);
                self.register(&component.items, Some(id));
            }
        }
    }

    fn spend(&mut self, amount: usize, depth: usize, span: Span) -> Result<(), Abandoned> {
        self.spent += amount;
        let error = if depth > limits::COMPONENT_DEPTH {
            limits::exceeded(
                limits::COMPONENT_DEPTH,
                "components instantiate or inherit from one another",
                span,
            )
            .note("a component that instantiates itself, directly or not, never ends")
        } else if self.spent > limits::COMPONENT_ITEMS {
            limits::exceeded(
                limits::COMPONENT_ITEMS,
                "declarations and rules come from components",
                span,
            )
        } else {
            return Ok(());
        };
        Err(Abandoned(Some(error)))
    }

    /// Looks in `from`, in what that inherits, and then outwards. `searching` breaks cycles.
    fn find(
        &mut self,
        name: &Name,
        from: Option<ComponentId>,
        binding: &Binding,
        searching: &mut Vec<ComponentId>,
    ) -> Result<Option<ComponentId>, Abandoned> {
        let found = self.named.get(&(from, bound(binding, &name.text).clone())).copied();
        let (None, Some(from)) = (found, from) else { return Ok(found) };
        let (component, enclosing) = self.components[from];
        if !searching.contains(&from) {
            searching.push(from);
            for base in &component.bases {
                self.spend(1, searching.len(), name.span)?;
                if let Some(base) = self.find(&base.name, enclosing, binding, searching)?
                    && let Some(found) = self.find(name, Some(base), binding, searching)?
                {
                    searching.pop();
                    return Ok(Some(found));
                }
            }
            searching.pop();
        }
        self.find(name, enclosing, binding, searching)
    }

    /// The component that is meant, and the values of its parameters.
    fn resolve(
        &mut self,
        used: &ComponentUse,
        from: Option<ComponentId>,
        binding: &Binding,
    ) -> Result<(ComponentId, Binding), Abandoned> {
        let Some(id) = self.find(&used.name, from, binding, &mut Vec::new())? else {
            let name = Name::new(bound(binding, &used.name.text).clone(), used.name.span);
            let names = self.components.values().map(|(component, _)| &*component.header.name.text);
            self.report.unknown(
                (Code::UnknownComponent, "component", "declare it with `.comp`"),
                &name,
                names,
            );
            return Err(Abandoned(None));
        };
        let header = &self.components[id].0.header;
        self.uses.push((used.name.span, header.name.span));
        if header.arguments.len() != used.arguments.len() {
            let message = format!(
                "the component `{}` has {}",
                header.name,
                counted(header.arguments.len(), "parameter")
            );
            let error = Diagnostic::new(Code::WrongArity, message)
                .at(used.name.span, format!("{} here", counted(used.arguments.len(), "argument")));
            self.report.add(error.beside(header.name.span, "declared here"));
            return Err(Abandoned(None));
        }
        let pairs = header.arguments.iter().zip(&used.arguments);
        Ok((
            id,
            pairs
                .map(|(parameter, argument)| {
                    (parameter.text.clone(), bound(binding, &argument.text).clone())
                })
                .collect(),
        ))
    }

    /// Finds the faults that a component has whether or not it is instantiated.
    fn check(&mut self, id: ComponentId) -> Result<(), Abandoned> {
        let (component, enclosing) = self.components[id];
        let bases = component.bases.iter().map(|base| (base, enclosing));
        for (used, from) in
            bases.chain(instances(&component.items).map(|(_, used)| (used, Some(id))))
        {
            let is_parameter =
                component.header.arguments.iter().any(|parameter| parameter.text == used.name.text);
            if !is_parameter
                && let Err(limit @ Abandoned(Some(_))) = self.resolve(used, from, &Vec::new())
            {
                return Err(limit);
            }
        }
        let ancestors = self.ancestors(id)?;
        if ancestors.contains(&id) {
            let name = &component.header.name;
            self.report.add(
                Diagnostic::new(
                    Code::BadComponent,
                    format!("the component `{name}` inherits from itself"),
                )
                .at(name.span, ""),
            );
        }
        for item in &component.items {
            if let Item::Override(name) = item {
                self.check_override(name, component, &ancestors);
            }
        }
        Ok(())
    }

    fn ancestors(&mut self, id: ComponentId) -> Result<Vec<ComponentId>, Abandoned> {
        let (mut ancestors, mut waiting) = (indexmap::IndexSet::new(), vec![id]);
        while let Some((component, enclosing)) = waiting.pop().map(|id| self.components[id]) {
            for base in &component.bases {
                self.spend(1, 0, base.name.span)?;
                let found = self.find(&base.name, enclosing, &Vec::new(), &mut Vec::new())?;
                waiting.extend(found.filter(|&base| ancestors.insert(base)));
            }
        }
        Ok(ancestors.into_iter().collect())
    }

    fn check_override(&mut self, name: &Name, component: &'a Component, ancestors: &[ComponentId]) {
        let declaration = |component: &'a Component| {
            component.items.iter().find_map(|item| match item {
                Item::Relation(relation) if relation.name.text == name.text => Some(relation),
                _ => None,
            })
        };
        let mut inherited = ancestors.iter().filter_map(|&id| declaration(self.components[id].0));
        let (declared, why, help) = if let Some(own) = declaration(component) {
            (
                own,
                "is declared in this component",
                "only the rules of an inherited relation can be replaced",
            )
        } else if let Some(fixed) = inherited
            .find(|relation| !relation.qualifiers.iter().any(|word| &*word.text == "overridable"))
        {
            (fixed, "is not overridable", "add `overridable` after the columns of its declaration")
        } else {
            return;
        };
        let error = Diagnostic::new(
            Code::BadOverride,
            format!("`{name}` {why}, so it cannot be overridden"),
        );
        let error = error.at(name.span, "").beside(component.header.name.span, "in this component");
        self.report.add(error.beside(declared.name.span, "declared here").help(help));
    }

    fn instantiate(
        &mut self,
        name: &Name,
        used: &ComponentUse,
        from: Option<ComponentId>,
        outer: &Rc<Scope>,
        depth: usize,
    ) -> Result<(), Abandoned> {
        let (component, binding) = self.resolve(used, from, &outer.binding)?;
        let prefix = format!("{}{name}.", outer.prefix).into();
        let scope = Scope { prefix, parent: Some(outer.clone()), binding, overridden: Vec::new() };
        self.place(&mut vec![component], &Rc::new(scope), depth + 1, name.span)
    }

    /// Places the items of the last component of `line`, from which each before it inherits.
    fn place(
        &mut self,
        line: &mut Vec<ComponentId>,
        scope: &Rc<Scope>,
        depth: usize,
        span: Span,
    ) -> Result<(), Abandoned> {
        let id = line[line.len() - 1];
        let (component, enclosing) = self.components[id];
        // Each declaration will hold a copy of the prefix, so a long one costs more.
        self.spend((component.items.len() + 1) * (1 + scope.prefix.len() / 256), depth, span)?;
        for (name, used) in instances(&component.items) {
            match self.instantiate(name, used, Some(id), scope, depth) {
                Err(Abandoned(None)) if self.is_lenient => {}
                outcome => outcome?,
            }
        }
        for used in &component.bases {
            let (base, binding) = match self.resolve(used, enclosing, &scope.binding) {
                Err(Abandoned(None)) if self.is_lenient => continue,
                outcome => outcome?,
            };
            if line.contains(&base) && self.ancestors(base)?.contains(&base) {
                return Err(Abandoned(None));
            }
            let mut overridden = scope.overridden.clone();
            overridden.extend(component.items.iter().filter_map(|item| match item {
                Item::Override(name) => Some(name.text.clone()),
                _ => None,
            }));
            let inherited = Scope {
                prefix: scope.prefix.clone(),
                parent: scope.parent.clone(),
                binding,
                overridden,
            };
            line.push(base);
            self.place(line, &Rc::new(inherited), depth + 1, used.name.span)?;
            line.pop();
        }
        self.used.insert(id);
        self.placed
            .extend(component.items.iter().map(|item| Placed { item, scope: scope.clone() }));
        Ok(())
    }
}
