//! A plan in the program's own terms, for `dlc emit --plan`.

use std::fmt::{Result, Write};

use dlc_core::{Fold, RelationId};

use super::{
    Condition, Grouping, IndexId, Narrowing, Phase, Plan, Reduction, Source, Step, Stratum, Variant,
};

pub fn describe(plan: &Plan) -> String {
    let mut writer = Writer { plan, text: String::new() };
    writer.plan().expect("a string takes any text");
    writer.text
}

struct Writer<'a> {
    plan: &'a Plan,
    text: String,
}

impl<'a> Writer<'a> {
    fn plan(&mut self) -> Result {
        if self.plan.sequential {
            writeln!(
                self.text,
                "One thread runs this program, since its results show the order of evaluation.\n"
            )?;
        }
        for (number, stratum) in self.plan.strata.iter().enumerate() {
            writeln!(self.text, "stratum {}", number + 1)?;
            self.stratum(stratum)?;
            writeln!(self.text)?;
        }
        Ok(())
    }

    fn stratum(&mut self, stratum: &Stratum) -> Result {
        for &relation in &stratum.defines {
            for number in 0..self.plan.stores[relation].indexes.len() {
                let (index, verb) =
                    (IndexId { relation, number }, if number == 0 { "store" } else { "index" });
                let grouping = match self.plan.stores[relation].indexes[number].grouping {
                    Grouping::Set => "hash sets",
                    Grouping::SetThenList => "hash sets, then lists",
                    Grouping::List => "lists",
                    Grouping::Sorted(_) => "sorted lists",
                };
                let layout = &self.plan.stores[relation].indexes[number];
                let masks = self.columns(relation, &[layout.last()]);
                writeln!(
                    self.text,
                    "  {verb} {}, in {grouping}, with masks of ({masks})",
                    self.index(index)
                )?;
            }
        }
        stratum.variants().try_for_each(|variant| self.variant(variant))?;
        let freed: Vec<String> = stratum.frees.iter().map(|&index| self.index(index)).collect();
        if !freed.is_empty() {
            writeln!(self.text, "  free {}", freed.join("; "))?;
        }
        Ok(())
    }

    fn variant(&mut self, variant: &Variant) -> Result {
        writeln!(self.text, "  rule at {}", self.plan.program.sources.place(variant.span))?;
        self.steps(&variant.steps, 4)?;
        let removes = matches!(
            variant.steps[0],
            Step::Check { condition: Condition::Phase(Phase::Reject | Phase::Evict), .. }
        );
        for head in &variant.heads {
            let (verb, unit) = (
                if removes { "remove from" } else { "add to" },
                if head.is_mask { "mask" } else { "row" },
            );
            writeln!(self.text, "    {verb} {}, a {unit} at a time", self.name(head.relation))?;
        }
        Ok(())
    }

    fn steps(&mut self, steps: &[Step], indent: usize) -> Result {
        for step in steps {
            if let Some(line) = self.step(step) {
                writeln!(self.text, "{:indent$}{line}", "")?;
            }
            self.steps(step.nested(), indent + 2)?;
        }
        Ok(())
    }

    /// Arithmetic and comparisons are left out.
    fn step(&self, step: &Step) -> Option<String> {
        let presence = |negated: bool| if negated { "absent from" } else { "present in" };
        let constructor = |id| &self.plan.program.constructors[id].name;
        Some(match *step {
            Step::Read { ref source, .. } => match *source {
                Source::Delta(relation) => format!("for the new rows of {}", self.name(relation)),
                Source::Scan { index, ref key } if key.is_empty() => {
                    format!("scan {}", self.name(index.relation))
                }
                Source::Whole(index) => format!("scan {}", self.name(index.relation)),
                Source::Scan { index, .. } | Source::Lookup { index, .. } => {
                    format!("look up {}", self.index(index))
                }
                Source::Ordered { index, .. } => format!("look up {}, in order", self.index(index)),
                Source::Within { index, .. } => {
                    let last = self.plan.stores[index.relation].indexes[index.number].last();
                    format!(
                        "look up {}, in a range of ({})",
                        self.index(index),
                        self.columns(index.relation, &[last])
                    )
                }
            },
            Step::Narrow { by: Narrowing::Rows { index, negated, .. }, .. } => {
                format!(
                    "keep what is {} {}, a mask at a time",
                    presence(negated),
                    self.name(index.relation)
                )
            }
            Step::Check { ref condition, negated } => match *condition {
                Condition::HasRow { index, .. } => {
                    format!("check the row is {} {}", presence(negated), self.name(index.relation))
                }
                Condition::HasKey { index, .. } => {
                    format!("check the key is {} {}", presence(negated), self.index(index))
                }
                Condition::HasAny(index) => {
                    format!("check whether {} is empty", self.name(index.relation))
                }
                Condition::Exists { .. } => format!(
                    "stop at the first match, and go on if there is {}:",
                    if negated { "none" } else { "one" }
                ),
                Condition::IsNew { .. } => "skip bindings seen lately".into(),
                _ => return None,
            },
            Step::Build { constructor: id, must_exist: true, .. } => {
                format!("look up the term {} by its fields", constructor(id))
            }
            Step::Reduce { ref reduction, ref group, .. } => {
                let once = if group.is_some() { ", once for each group" } else { "" };
                match reduction {
                    Reduction::Count { index, .. } => format!("count {}{once}", self.index(*index)),
                    Reduction::Fold { fold: Fold::User { functor, .. }, .. } => {
                        format!("fold with @{}{once}:", self.plan.program.functors[*functor].name)
                    }
                    Reduction::Fold { fold, .. } => {
                        format!("{}{once}:", format!("{fold:?}").to_lowercase())
                    }
                }
            }
            _ => return None,
        })
    }

    fn name(&self, relation: RelationId) -> &'a str {
        &self.plan.program.relations[relation].name
    }

    fn index(&self, index: IndexId) -> String {
        let key = self.plan.stores[index.relation].indexes[index.number].key();
        format!("{} by ({})", self.name(index.relation), self.columns(index.relation, key))
    }

    fn columns(&self, relation: RelationId, columns: &[usize]) -> String {
        let declared = &self.plan.program.relations[relation].columns;
        let names: Vec<&str> = columns
            .iter()
            .filter_map(|&column| Some(declared.get(column)?.name.as_str()))
            .collect();
        names.join(", ")
    }
}
