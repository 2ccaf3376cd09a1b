//! "What may this be?", asked by pointing at a place in the text.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::place::{Place, SourceError};
use crate::report::Report;
use crate::tree::{NodeId, Subject, Tree};

/// The smallest expression, or name of a variable, around a place.
#[derive(Debug)]
pub struct Question {
    text: Range<Place>,
    /// A macro may have copied the text, and then the answer is for all the copies.
    subjects: Vec<Subject>,
}

impl Question {
    pub fn at(tree: &Tree, place: Place) -> Result<Question, SourceError> {
        let around = tree.mentions.iter().filter(|mention| mention.text.contains(&place));
        let Some(innermost) = around.clone().max_by_key(|mention| mention.text.start) else {
            return place.error("there is no expression here");
        };
        let copies = around.filter(|mention| mention.text == innermost.text);
        let subjects = copies.map(|mention| mention.subject).collect();
        Ok(Question { text: innermost.text.clone(), subjects })
    }

    /// The nodes whose values the answer needs.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.subjects.iter().filter_map(|subject| match subject {
            Subject::Expression { last, .. } => Some(*last),
            Subject::Variable(_) => None,
        })
    }

    /// The findings must come from a run that was asked about [`Question::nodes`].
    pub fn answer(&self, report: &Report) -> String {
        let findings = report.findings;
        let (mut values, mut why_none) = (BTreeSet::new(), None);
        for subject in &self.subjects {
            match *subject {
                Subject::Expression { first, last } => {
                    let own = findings.returns.iter().filter(|(id, _)| *id == last);
                    values.extend(own.map(|(_, value)| value));
                    if findings.reached.contains(&first) {
                        why_none = Some("never returns");
                    }
                }
                Subject::Variable(variable) => {
                    let own = findings.values.iter().filter(|(holder, _)| *holder == variable);
                    values.extend(own.map(|(_, value)| value));
                    why_none.get_or_insert("never has a value");
                }
            }
        }
        let Range { start, end } = self.text;
        let text = format!("{start}-{}", Place { column: end.column - 1, ..end });
        if values.is_empty() {
            format!("{text} {}\n", why_none.unwrap_or("is never reached"))
        } else {
            format!("{text} may be\n  {}\n", report.describe_all(values).join("\n  "))
        }
    }
}
