//! What `.input`, `.output` and `.printsize` mean in a library, which has no standard streams.

use dlc_core::{Format, Io, Place, Program, Relation};

/// Makes every relation that is shown an output, which is what the results keep. One that has no
/// file is left with a single output to [`Place::Standard`], which saving skips.
pub fn prepare(program: &mut Program) {
    for id in program.relations.ids() {
        let relation = &mut program.relations[id];
        (relation.kept, relation.print_size) = (relation.is_shown(), false);
        relation.outputs.retain(|output| output.place != Place::Standard);
        if relation.kept && relation.outputs.is_empty() {
            let name = relation.name.clone();
            relation.outputs.push(Io { name, place: Place::Standard, format: Format::plain() });
        }
        for input in relation.inputs.iter_mut().filter(|input| input.place == Place::Standard) {
            input.place = Place::File(format!("{}.facts", relation.name));
        }
    }
}

/// A program with no rules that reads each input as a plain set, and writes it where it read it.
pub fn inputs_alone(program: &Program) -> Program {
    let copy = |relation: &Relation| Relation {
        inputs: relation.inputs.clone(),
        outputs: relation.inputs.clone(),
        kept: true,
        ..Relation::new(relation.name.clone(), relation.span, relation.columns.clone())
    };
    let inputs = program.relations.values().filter(|relation| !relation.inputs.is_empty());
    Program { relations: inputs.map(copy).collect(), ..program.types_alone() }
}

/// What generated code carries for a run that follows changes, which keeps only the outputs.
pub fn for_changes(program: &Program) -> Program {
    let mut program = program.clone();
    program.relations.values_mut().for_each(|relation| relation.kept = false);
    program.sources.forget_text();
    program
}
