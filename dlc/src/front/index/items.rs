//! The symbols that items declare, and the names that they use, as the checker resolves them.

use std::ptr;

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::{Kind, Role, Symbol, SymbolId};
use crate::front::ast::{Attribute, Component, ComponentUse, Definition, Item, Name};
use crate::front::components::{self, Placed};
use crate::front::print::Joined;
use crate::front::scope::{Scope, bound};

/// Where an item stands.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub scope: &'a Scope,
    /// The one that it is written in.
    pub component: Option<&'a Component>,
}

type Owners<'a> = FxHashMap<*const Item, &'a Component>;

impl Builder<'_> {
    pub fn add_items(&mut self, items: &[Item]) {
        let (survey, mut owners) = (components::survey(items), Owners::default());
        self.add_components(items, None, &mut owners);
        let placed = survey.placed.iter().map(|Placed { item, scope }| {
            (*item, Setting { scope, component: owners.get(&ptr::from_ref(*item)).copied() })
        });
        placed.clone().for_each(|(item, setting)| self.add_declarations(item, setting));
        placed.for_each(|(item, setting)| self.add_uses(item, setting));
        for (span, header) in survey.uses {
            let symbol = self.declared[&(Kind::Component, header)];
            // A parameter has a mention of its own, and so has the argument that it stands for.
            if span.in_macro().is_some()
                || self.spelling(&self.index.symbols[symbol].name, span).is_some()
            {
                self.mention(symbol, span, Role::Names);
            }
        }
    }

    fn add_components<'a>(
        &mut self,
        items: &'a [Item],
        owner: Option<&'a Component>,
        owners: &mut Owners<'a>,
    ) {
        for item in items {
            owners.extend(owner.map(|owner| (ptr::from_ref(item), owner)));
            let (file, enclosing) = (self.site(item.span()).file, self.symbol_of(owner));
            self.index.enclosing.entry(file).or_insert(enclosing);
            let Item::Component(component) = item else { continue };
            let (header, extent) = (&component.header, self.site(component.span));
            if let Some(symbol) =
                self.declare(Kind::Component, &header.name, header.name.to_string())
            {
                let bases = Joined(&component.bases, ", ").to_string();
                let colon = if bases.is_empty() { "" } else { " : " };
                (symbol.heading, symbol.extent) = (format!(".comp {header}{colon}{bases}"), extent);
            }
            for name in &header.arguments {
                let full_name = format!("#{}.{name}", header.name);
                if let Some(symbol) = self.declare(Kind::Parameter, name, full_name) {
                    symbol.heading = format!(".comp {header}");
                }
            }
            self.add_components(&component.items, Some(component), owners);
        }
    }

    fn symbol_of(&self, component: Option<&Component>) -> Option<SymbolId> {
        component.map(|it| self.declared[&(Kind::Component, it.header.name.span)])
    }

    fn add_declarations(&mut self, item: &Item, Setting { scope, component }: Setting) {
        if let Some(component) = self.symbol_of(component) {
            self.index.prefixes.entry(component).or_insert_with(|| scope.prefix.to_string());
        }
        let mut declare =
            |kind, name: &Name, fields: &[Attribute], heading: &dyn Fn(&str) -> String| {
                let is_type = matches!(kind, Kind::Type | Kind::Branch);
                let text = if is_type { bound(&scope.binding, &name.text) } else { &name.text };
                let meant = Name::new(text.clone(), name.span);
                if let Some(symbol) = self.declare(kind, &meant, scope.qualify(text)) {
                    describe(symbol, fields, heading);
                }
            };
        match item {
            Item::Relation(it) => declare(Kind::Relation, &it.name, &it.columns, &|columns| {
                let words = String::from_iter(it.qualifiers.iter().map(|word| format!(" {word}")));
                match &it.delta_of {
                    Some(source) => format!(".decl {} = debug_delta({source}){words}", it.name),
                    None => format!(".decl {}({columns}){words}", it.name),
                }
            }),
            Item::Functor(it) => declare(Kind::Functor, &it.name, &it.parameters, &|parameters| {
                let stateful = if it.stateful { " stateful" } else { "" };
                format!(".functor {}({parameters}): {}{stateful}", it.name, it.result)
            }),
            Item::Type(it) => {
                declare(Kind::Type, &it.name, &[], &|_| {
                    format!(".type {} {}", it.name, it.definition)
                });
                let Definition::Sum(branches) = &it.definition else { return };
                for branch in branches {
                    let heading = |fields: &str| format!("${}({fields}): {}", branch.name, it.name);
                    declare(Kind::Branch, &branch.name, &branch.fields, &heading);
                }
            }
            Item::Instance { name, component } => {
                declare(Kind::Instance, name, &[], &|_| format!(".init {name} = {component}"));
            }
            _ => {}
        }
    }

    fn add_uses(&mut self, item: &Item, setting: Setting) {
        let mut types = Vec::new();
        match item {
            Item::Relation(relation) => {
                types.extend(relation.columns.iter().map(|column| &column.type_name));
                relation.delta_of.iter().for_each(|it| self.add_relation(it, setting, Role::Reads));
            }
            Item::Functor(functor) => {
                types.extend(
                    functor.parameters.iter().map(|it| &it.type_name).chain([&functor.result]),
                );
            }
            Item::Type(declaration) => {
                _ = self.add_parameter(&declaration.name, setting);
                match &declaration.definition {
                    Definition::Subtype(base) => types.push(base),
                    Definition::Union(members) => types.extend(members),
                    Definition::Record(fields) => {
                        types.extend(fields.iter().map(|it| &it.type_name))
                    }
                    Definition::Sum(branches) => types
                        .extend(branches.iter().flat_map(|it| &it.fields).map(|it| &it.type_name)),
                }
            }
            Item::Lattice(lattice) => {
                types.push(&lattice.type_name);
                lattice.operators.iter().for_each(|(_, value)| self.add_expression(value, setting));
            }
            Item::Directive(directive) => directive
                .relations
                .iter()
                .for_each(|it| self.add_relation(it, setting, Role::Names)),
            Item::Override(name) => self.add_relation(name, setting, Role::Names),
            Item::Rule(rule) => self.add_rule(rule, setting),
            Item::Instance { component, .. } => self.add_arguments(component, setting),
            Item::Component(component) => {
                let setting = Setting { component: Some(component), ..setting };
                component.bases.iter().for_each(|base| self.add_arguments(base, setting));
            }
            Item::Pragma { .. } => {}
        }
        types
            .into_iter()
            .for_each(|name| _ = self.add_name(Kind::Type, name, setting, Role::Names));
    }

    /// An argument is only a word, which the component may use as any of these.
    fn add_arguments(&mut self, used: &ComponentUse, setting: Setting) {
        _ = self.add_parameter(&used.name, setting);
        for name in &used.arguments {
            let mut kinds = [Kind::Type, Kind::Component, Kind::Branch].into_iter();
            _ = kinds.find_map(|kind| self.add_name(kind, name, setting, Role::Names));
        }
    }

    fn add_parameter(&mut self, name: &Name, setting: Setting) -> Option<()> {
        let parameter =
            setting.component?.header.arguments.iter().find(|it| it.text == name.text)?;
        let span = name.words.as_ref().map_or(name.span, |words| words[0]);
        self.mention(self.declared[&(Kind::Parameter, parameter.span)], span, Role::Names);
        Some(())
    }

    pub fn add_relation(&mut self, name: &Name, setting: Setting, role: Role) {
        _ = self.add_name(Kind::Relation, name, setting, role);
    }

    /// Mentions what a name means, and each instance on the way to it. `None` if it is unknown.
    pub fn add_name(
        &mut self,
        kind: Kind,
        name: &Name,
        setting: Setting,
        role: Role,
    ) -> Option<()> {
        if matches!(kind, Kind::Type | Kind::Branch) && self.add_parameter(name, setting).is_some()
        {
            return Some(());
        }
        let (full_name, &symbol) =
            setting.scope.resolve(&name.text, self.index.names.get(&kind)?)?;
        let (last, before) =
            name.words.as_deref().and_then(<[_]>::split_last).unwrap_or((&name.span, &[]));
        let paths = full_name.rmatch_indices('.').map(|(end, _)| &full_name[..end]);
        let instance =
            |(span, path)| Some((*self.index.names.get(&Kind::Instance)?.get(path)?, span));
        let instances = Vec::from_iter(before.iter().rev().zip(paths).filter_map(instance));
        instances
            .into_iter()
            .for_each(|(instance, span)| self.mention(instance, *span, Role::Names));
        self.mention(symbol, *last, role);
        Some(())
    }
}

fn describe(symbol: &mut Symbol, fields: &[Attribute], heading: &dyn Fn(&str) -> String) {
    symbol.heading = heading(&Joined(fields, ", ").to_string());
    symbol.fields =
        fields.iter().map(|field| (field.name.to_string(), field.to_string())).collect();
}
