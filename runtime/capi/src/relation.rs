//! The relations that a program shows to C, and their descriptions.

use std::ffi::{CString, c_char};

use dlc_core::{Field, Magic, Program, RelationId, Shape, Sort};

/// `dlc_relation` in `dlc/dlc.h`.
#[repr(C)]
pub struct Relation {
    name: *const c_char,
    arity: usize,
    column_names: *const *const c_char,
    column_types: *const *const c_char,
    is_input: bool,
    is_output: bool,
    // C knows of nothing from here on.
    pub id: RelationId,
    /// The name, the columns' names, and their types.
    texts: Vec<CString>,
    /// Where each of those starts. It is only read through the pointers above.
    _starts: Vec<*const c_char>,
}

/// The inputs, the outputs, and the relations between them that a run computes in full.
pub fn visible(program: &Program) -> Vec<RelationId> {
    let needed = dlc_plan::needed_relations(program);
    let is_visible = |&id: &RelationId| {
        let relation = &program.relations[id];
        let is_whole = !relation.synthetic && relation.magic != Magic::Asked;
        !relation.inputs.is_empty() || relation.is_shown() || (is_whole && needed.contains(&id))
    };
    program.relations.ids().filter(is_visible).collect()
}

impl Relation {
    pub fn new(program: &Program, id: RelationId) -> Self {
        let relation = &program.relations[id];
        let names = relation.columns.iter().map(|column| column.name.clone());
        let types = relation.columns.iter().map(|column| type_of(program, column));
        let texts = [relation.name.clone()].into_iter().chain(names).chain(types);
        let texts = Vec::from_iter(texts.map(|text| CString::new(text).unwrap_or_default()));
        let (starts, arity) =
            (Vec::from_iter(texts.iter().map(|text| text.as_ptr())), relation.columns.len());
        Self {
            name: starts[0],
            arity,
            column_names: starts[1..].as_ptr(),
            column_types: starts[1 + arity..].as_ptr(),
            is_input: !relation.inputs.is_empty(),
            is_output: relation.is_shown(),
            id,
            texts,
            _starts: starts,
        }
    }

    pub fn is_called(&self, name: &[u8]) -> bool {
        self.texts[0].as_bytes() == name
    }
}

/// As Soufflé spells it: `s:Node`.
fn type_of(program: &Program, column: &Field) -> String {
    let kind = match column.sort {
        Sort::Number => 'i',
        Sort::Unsigned => 'u',
        Sort::Float => 'f',
        Sort::Symbol => 's',
        Sort::Term(id) if program.types[id].shape == Shape::Record => 'r',
        Sort::Term(_) => '+',
    };
    let declared = Some(&*column.type_name).filter(|name| !name.is_empty());
    format!("{kind}:{}", declared.unwrap_or(program.sort_name(column.sort)))
}
