//! An index in the making: how symbols and mentions are added, and what the checker adds to them.

use dlc_core::source::{Sources, Span};
use rustc_hash::FxHashMap;

use super::{Index, Instance, Kind, Mention, Place, Role, RuleId, Symbol, SymbolId};
use crate::front::ast::{self, Name};
use crate::front::declare::Declarations;
use crate::front::dependencies::Dependencies;
use crate::front::preprocess::MacroLog;

pub struct Builder<'a> {
    pub index: Index,
    sources: &'a Sources,
    /// Those of all items, in order.
    extents: Vec<Place>,
    /// By the name in its declaration. A variable is there by each of its occurrences.
    pub declared: FxHashMap<(Kind, Span), SymbolId>,
    /// The rules that have been met, in any instance.
    pub rules: FxHashMap<*const ast::Rule, RuleId>,
    /// The one that is being read.
    pub rule: Option<RuleId>,
}

impl<'a> Builder<'a> {
    pub fn new(sources: &'a Sources, extents: &[Span]) -> Self {
        let (index, declared, rules, rule) = Default::default();
        let mut builder = Self { index, sources, extents: Vec::new(), declared, rules, rule };
        builder.extents = extents.iter().map(|&span| builder.site(span)).collect();
        builder.extents.sort_unstable();
        builder
    }

    pub fn finish(mut self) -> Index {
        self.index.mentions.sort_unstable();
        self.index.mentions.dedup();
        self.index.mentions.shrink_to_fit();
        self.index
    }

    pub fn site(&self, span: Span) -> Place {
        let (file, range) = self.sources.range(span);
        Place { file, start: range.start, end: range.end }
    }

    /// Where the text has this word, if it does.
    pub fn spelling(&self, word: &str, span: Span) -> Option<Place> {
        let place = self.site(span.in_macro().unwrap_or(span));
        (self.sources.files()[place.file].text.get(place.range()) == Some(word)).then_some(place)
    }

    pub fn mention(&mut self, symbol: SymbolId, span: Span, role: Role) {
        let (site, spelling) =
            (self.site(span), self.spelling(&self.index.symbols[symbol].name, span));
        let (place, is_spelt) = (spelling.unwrap_or(site), spelling.is_some());
        self.index.mentions.push(Mention { place, site, is_spelt, symbol, role, rule: self.rule });
    }

    /// A symbol with no name in any table, and no mention yet.
    pub fn symbol(&mut self, kind: Kind, name: &Name) -> SymbolId {
        let site = self.site(name.span);
        let before =
            self.extents.partition_point(|it| (it.file, it.start) <= (site.file, site.start));
        let extent = self.extents[..before].last().filter(|extent| extent.covers(site));
        let (full_name, heading, fields, instances, types) = Default::default();
        self.index.symbols.push(Symbol {
            kind,
            name: name.text.to_string(),
            full_name,
            place: self.spelling(&name.text, name.span).unwrap_or(site),
            extent: extent.copied().unwrap_or(site),
            heading,
            fields,
            instances,
            types,
        })
    }

    /// Gives a declaration one more full name. The first time, it returns the symbol to be described.
    pub fn declare(&mut self, kind: Kind, name: &Name, full_name: String) -> Option<&mut Symbol> {
        let known = self.declared.get(&(kind, name.span)).copied();
        let known = known.filter(|&id| self.index.symbols[id].name == *name.text);
        let id = known.unwrap_or_else(|| self.symbol(kind, name));
        self.index.names.entry(kind).or_default().entry(full_name.clone()).or_insert(id);
        if known.is_some() {
            return None;
        }
        self.declared.insert((kind, name.span), id);
        self.mention(id, name.span, Role::Declares);
        self.index.symbols[id].full_name = full_name;
        Some(&mut self.index.symbols[id])
    }

    pub fn add_macros(&mut self, log: &MacroLog) {
        for definition in &log.definitions {
            let name = Name::new(self.sources.text(definition.name), definition.name);
            let (extent, text) =
                (self.site(definition.directive), self.sources.text(definition.directive));
            if let Some(symbol) = self.declare(Kind::Macro, &name, name.to_string()) {
                let names = definition.parameters.iter().map(|name| String::from_utf8_lossy(name));
                symbol.fields = names.map(|name| (name.to_string(), name.to_string())).collect();
                (symbol.extent, symbol.heading) = (extent, text.to_owned());
            }
        }
        for &(span, definition) in &log.uses {
            self.mention(self.declared[&(Kind::Macro, definition)], span, Role::Names);
        }
    }

    pub fn add_strata(&mut self, declared: &Declarations, dependencies: &Dependencies) {
        let Some(names) = self.index.names.get(&Kind::Relation) else { return };
        for (id, relation) in declared.program.relations.iter() {
            let Some(&symbol) = names.get(&relation.name) else { continue };
            self.index.symbols[symbol].instances.push(Instance {
                name: relation.name.clone(),
                stratum: dependencies.stratum[id].saturating_add(1),
                is_recursive: dependencies.is_recursive(id),
                is_input: !relation.inputs.is_empty(),
                is_output: !relation.outputs.is_empty() || relation.print_size,
            });
        }
    }

    pub fn add_types(&mut self, declared: &Declarations) {
        let mut shown = FxHashMap::default();
        for (span, found) in declared.inferred.iter().flatten() {
            let Some(&symbol) = self.declared.get(&(Kind::Variable, *span)) else { continue };
            let name =
                shown.entry(found).or_insert_with(|| declared.types.show(found).replace('`', ""));
            let types = &mut self.index.symbols[symbol].types;
            types.extend((!types.contains(name)).then(|| name.clone()));
        }
    }
}
