//! The dependencies between relations, as calls: a relation calls those that its rules read.

use std::collections::{BTreeMap, BTreeSet};

use super::View;
use crate::front::index::{Kind, Mention, Place, Role, RuleId, SymbolId};

pub struct Node {
    pub relation: SymbolId,
    /// Its declaration, or one of its rules, and its name in that.
    pub extent: Place,
    pub name: Place,
}

pub fn prepare(view: &View, offset: usize) -> Vec<Node> {
    let target = view.target_at(offset).filter(|target| target.kind == Kind::Relation);
    target.into_iter().flat_map(|target| target.symbols).map(|id| declaration(view, id)).collect()
}

fn declaration(view: &View, relation: SymbolId) -> Node {
    let symbol = view.program.symbol(relation);
    Node { relation, extent: symbol.extent, name: symbol.selection() }
}

fn mentions<'a>(view: &View<'a>, role: Role) -> impl Iterator<Item = (&'a Mention, RuleId)> {
    let in_role = view.program.index.mentions.iter().filter(move |it| it.role == role);
    in_role.filter_map(|mention| Some((mention, mention.rule?)))
}

/// The relations whose rules read this one, once for each file, with the atoms there.
pub fn readers(view: &View, relation: SymbolId) -> Vec<(Node, BTreeSet<Place>)> {
    let mut atoms: BTreeMap<RuleId, Vec<Place>> = BTreeMap::new();
    for (atom, rule) in mentions(view, Role::Reads).filter(|(it, _)| it.symbol == relation) {
        atoms.entry(rule).or_default().push(atom.site);
    }
    let mut readers = BTreeMap::new();
    for (head, rule) in mentions(view, Role::Derives).filter(|(_, rule)| atoms.contains_key(rule)) {
        let extent = Some(view.program.index.rules[rule]).filter(|it| it.covers(head.site));
        let node =
            Node { relation: head.symbol, extent: extent.unwrap_or(head.site), name: head.site };
        let (_, places) =
            readers.entry((head.symbol, head.site.file)).or_insert((node, BTreeSet::new()));
        places.extend(atoms[&rule].iter().filter(|atom| atom.file == head.site.file));
    }
    readers.into_values().collect()
}

/// The relations that this one's rules read, with those of the atoms that are in the view's file.
pub fn needs(view: &View, relation: SymbolId) -> Vec<(Node, BTreeSet<Place>)> {
    let heads = mentions(view, Role::Derives).filter(|(head, _)| head.symbol == relation);
    let (rules, mut needs) = (BTreeSet::from_iter(heads.map(|(_, rule)| rule)), BTreeMap::new());
    for (atom, _) in mentions(view, Role::Reads).filter(|(_, rule)| rules.contains(rule)) {
        let places: &mut BTreeSet<Place> = needs.entry(atom.symbol).or_default();
        places.extend(Some(atom.site).filter(|site| Some(site.file) == view.id));
    }
    needs.into_iter().map(|(id, places)| (declaration(view, id), places)).collect()
}
