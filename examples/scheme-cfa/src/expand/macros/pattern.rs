//! The left side of a macro's rule.

use std::ops::Range;

use super::Notation;
use crate::datum::{Datum, Identifier, Shape};
use crate::expand::Expanded;
use crate::expand::scope::{Scope, Surroundings};
use crate::tree::Constant;

pub(super) enum Pattern {
    Anything,
    /// Variables are numbered from left to right, and that is the order of their matches.
    Variable,
    Keyword(Identifier),
    Literal(Constant, String),
    List(Sequence),
    Vector(Sequence),
}

/// `(before ... repeated <ellipsis> after ... . tail)`
#[derive(Default)]
pub(super) struct Sequence {
    before: Vec<Pattern>,
    /// With the numbers of the variables inside it.
    repeated: Option<(Box<Pattern>, Range<usize>)>,
    after: Vec<Pattern>,
    tail: Option<Box<Pattern>>,
}

pub(super) struct PatternVariable {
    pub(super) identifier: Identifier,
    /// How many ellipses apply to it.
    pub(super) depth: usize,
}

/// What a variable matched, with one level of `Many` for each of its ellipses.
pub(super) enum Match {
    One(Datum),
    Many(Vec<Match>),
}

impl Pattern {
    pub(super) fn of_rule(
        datum: &Datum,
        notation: &Notation,
    ) -> Expanded<(Pattern, Vec<PatternVariable>)> {
        let mut parser = Parser { notation, variables: Vec::new() };
        // The first item stands for the macro's name, whatever it is.
        let (items, tail) = datum.parts();
        let mut sequence = parser.sequence(&items[1..], tail, 0)?;
        sequence.before.insert(0, Pattern::Anything);
        Ok((Pattern::List(sequence), parser.variables))
    }
}

struct Parser<'a> {
    notation: &'a Notation<'a>,
    variables: Vec<PatternVariable>,
}

impl Parser<'_> {
    fn pattern(&mut self, datum: &Datum, depth: usize) -> Expanded<Pattern> {
        let (items, tail) = datum.parts();
        Ok(match &datum.shape {
            _ if self.notation.is_ellipsis(datum) => {
                return datum.place.error("a list may have one ellipsis, after a pattern");
            }
            Shape::Symbol(identifier) if self.notation.literals.contains(&identifier) => {
                Pattern::Keyword(identifier.clone())
            }
            Shape::Symbol(identifier) if &*identifier.name == "_" => Pattern::Anything,
            Shape::Symbol(identifier) => {
                if self.variables.iter().any(|earlier| earlier.identifier == *identifier) {
                    return datum.place.error(format!("`{}` is bound twice", identifier.name));
                }
                self.variables.push(PatternVariable { identifier: identifier.clone(), depth });
                Pattern::Variable
            }
            Shape::Literal(constant, text) => Pattern::Literal(constant.clone(), text.to_string()),
            Shape::List(_) | Shape::Dotted(..) => Pattern::List(self.sequence(items, tail, depth)?),
            Shape::Vector(_) => Pattern::Vector(self.sequence(items, None, depth)?),
        })
    }

    fn sequence(
        &mut self,
        items: &[Datum],
        tail: Option<&Datum>,
        depth: usize,
    ) -> Expanded<Sequence> {
        let mut sequence = Sequence::default();
        let mut items = items.iter().peekable();
        while let Some(item) = items.next() {
            if sequence.repeated.is_some() {
                sequence.after.push(self.pattern(item, depth)?);
            } else if items.next_if(|next| self.notation.is_ellipsis(next)).is_some() {
                let first = self.variables.len();
                let pattern = Box::new(self.pattern(item, depth + 1)?);
                sequence.repeated = Some((pattern, first..self.variables.len()));
            } else {
                sequence.before.push(self.pattern(item, depth)?);
            }
        }
        sequence.tail = tail.map(|tail| self.pattern(tail, depth)).transpose()?.map(Box::new);
        Ok(sequence)
    }
}

pub(super) struct Matcher<'a> {
    scope: &'a Scope,
    definition: Surroundings,
    matches: Vec<Match>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(scope: &'a Scope, definition: Surroundings) -> Self {
        Matcher { scope, definition, matches: Vec::new() }
    }

    /// A match for each of the pattern's variables, if the datum fits.
    pub(super) fn matches(
        mut self,
        pattern: &Pattern,
        datum: &Datum,
    ) -> Expanded<Option<Vec<Match>>> {
        Ok(self.fits(pattern, datum)?.then_some(self.matches))
    }

    fn fits(&mut self, pattern: &Pattern, datum: &Datum) -> Expanded<bool> {
        match (pattern, &datum.shape) {
            (Pattern::Anything, _) => Ok(true),
            (Pattern::Variable, _) => {
                self.matches.push(Match::One(datum.clone()));
                Ok(true)
            }
            (Pattern::Keyword(keyword), Shape::Symbol(identifier)) => {
                Ok(self.scope.agree(identifier, keyword, self.definition))
            }
            (Pattern::Literal(wanted, spelling), Shape::Literal(found, text)) => {
                let doubt = || format!("cannot tell whether {text} matches the pattern {spelling}");
                equal((wanted, spelling), (found, text))
                    .map_or_else(|| datum.place.error(doubt()), Ok)
            }
            (Pattern::List(sequence), Shape::List(_) | Shape::Dotted(..))
            | (Pattern::Vector(sequence), Shape::Vector(_)) => {
                self.sequence_fits(sequence, datum, datum.parts())
            }
            // To `(x ... . tail)`, an atom is a list with only a tail.
            (Pattern::List(sequence), _) => self.sequence_fits(sequence, datum, (&[], Some(datum))),
            _ => Ok(false),
        }
    }

    fn sequence_fits(
        &mut self,
        sequence: &Sequence,
        whole: &Datum,
        (items, tail): (&[Datum], Option<&Datum>),
    ) -> Expanded<bool> {
        let Some(spare) = items.len().checked_sub(sequence.before.len() + sequence.after.len())
        else {
            return Ok(false);
        };
        let repeats = if sequence.repeated.is_some() { spare } else { 0 };
        if sequence.tail.is_none() && (spare > repeats || tail.is_some()) {
            return Ok(false);
        }
        let (before, items) = items.split_at(sequence.before.len());
        let (repeated, items) = items.split_at(repeats);
        let (after, rest) = items.split_at(sequence.after.len());
        if !self.all_fit(&sequence.before, before)? {
            return Ok(false);
        }
        if let Some((pattern, variables)) = &sequence.repeated
            && !self.each_fits(pattern, variables.len(), repeated)?
        {
            return Ok(false);
        }
        if !self.all_fit(&sequence.after, after)? {
            return Ok(false);
        }
        let Some(pattern) = &sequence.tail else { return Ok(true) };
        let rest = match (rest, tail) {
            ([], Some(tail)) => tail.clone(),
            _ => Datum {
                place: rest.first().unwrap_or(whole).place,
                end: None,
                shape: Shape::joined(rest.to_vec(), tail.cloned()),
            },
        };
        self.fits(pattern, &rest)
    }

    fn all_fit(&mut self, patterns: &[Pattern], items: &[Datum]) -> Expanded<bool> {
        for (pattern, item) in patterns.iter().zip(items) {
            if !self.fits(pattern, item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn each_fits(
        &mut self,
        pattern: &Pattern,
        variables: usize,
        items: &[Datum],
    ) -> Expanded<bool> {
        let first = self.matches.len();
        let mut columns: Vec<_> = (0..variables).map(|_| Vec::new()).collect();
        for item in items {
            if !self.fits(pattern, item)? {
                return Ok(false);
            }
            for (column, found) in columns.iter_mut().zip(self.matches.drain(first..)) {
                column.push(found);
            }
        }
        self.matches.extend(columns.into_iter().map(Match::Many));
        Ok(true)
    }
}

/// Whether two literals are `equal?`. The reader keeps the values of few, so this goes by their
/// spellings, and gives `None` where two spellings might mean one thing.
fn equal(
    (one, one_text): (&Constant, &str),
    (other, other_text): (&Constant, &str),
) -> Option<bool> {
    use Constant::{Boolean, Character, Integer, Number, String};
    let both = |plain: fn(&str) -> bool| plain(one_text) && plain(other_text);
    match (one, other) {
        _ if one_text == other_text => Some(true),
        (Integer(one), Integer(other)) => Some(one == other),
        (Boolean(one), Boolean(other)) => Some(one == other),
        (String, String) => both(|text| !text.contains('\\')).then_some(false),
        (Character, Character) => {
            let visible = |text: &str| {
                text.len() == 3 && text.ends_with(|last: char| last.is_ascii_graphic())
            };
            let named = |text: &str| ["#\\space", "#\\newline", "#\\tab"].contains(&text);
            [one_text, other_text].iter().all(|text| visible(text) || named(text)).then_some(false)
        }
        (Integer(_) | Number, Integer(_) | Number) => {
            match (one_text.parse::<i128>(), other_text.parse::<i128>()) {
                (Ok(one), Ok(other)) => Some(one == other),
                (one, other) => {
                    let bits = |text: &str| text.parse::<f64>().ok().map(f64::to_bits);
                    Some(bits(one_text)? == bits(other_text)? && one.is_ok() == other.is_ok())
                }
            }
        }
        _ => Some(false),
    }
}
