//! The right side of a macro's rule.

use std::collections::BTreeMap;

use super::Notation;
use super::pattern::{Match, PatternVariable};
use crate::datum::{Datum, Identifier, Mark, Shape};
use crate::expand::scope::{Scope, Surroundings};
use crate::expand::{DEEPEST_EXPANSION, Expanded};
use crate::place::Place;

pub(super) struct Template {
    root: Piece,
    /// For each occurrence of a pattern variable, the variable's number. Occurrences of one
    /// variable may be repeated by different ellipses, so each has a cursor of its own.
    cursors: Vec<usize>,
}

enum Piece {
    Cursor(usize),
    Introduced(Identifier),
    Literal(Shape),
    List(Vec<Piece>, Option<Box<Piece>>),
    Vector(Vec<Piece>),
    /// Made once for each match of the cursors, which advance together.
    Repeated(Box<Piece>, Vec<usize>),
}

/// Which ellipses repeat a variable that is under more of them than it was in the pattern. The
/// standard leaves that open.
#[derive(Clone, Copy)]
enum Driving {
    /// As `((key value) ...) ...` needs after the pattern `(key value ...) ...`.
    Outermost,
    /// As `(row column ...) ...` needs after the pattern `(row ...) (column ...)`.
    Innermost,
}

impl Template {
    pub(super) fn of_rule(
        datum: &Datum,
        notation: &Notation,
        variables: &[PatternVariable],
    ) -> Expanded<Template> {
        let parse = |driving| {
            let mut parser =
                Parser { notation, variables, driving, cursors: Vec::new(), open: Vec::new() };
            let root = parser.piece(datum, false)?;
            Ok(Template { root, cursors: parser.cursors })
        };
        parse(Driving::Outermost).or_else(|_| parse(Driving::Innermost))
    }
}

struct Parser<'a> {
    notation: &'a Notation<'a>,
    variables: &'a [PatternVariable],
    driving: Driving,
    cursors: Vec<usize>,
    /// The cursors that each surrounding ellipsis advances, the innermost last.
    open: Vec<Vec<usize>>,
}

impl Parser<'_> {
    /// Inside `(... template)`, the ellipsis is `escaped`: a name like any other.
    fn piece(&mut self, datum: &Datum, escaped: bool) -> Expanded<Piece> {
        let is_ellipsis = |datum| !escaped && self.notation.is_ellipsis(datum);
        Ok(match (&datum.shape, datum.parts()) {
            _ if is_ellipsis(datum) => return datum.place.error("this ellipsis follows nothing"),
            (Shape::Symbol(identifier), _) => self.identifier(datum.place, identifier)?,
            (Shape::Literal(..), _) => Piece::Literal(datum.shape.clone()),
            (Shape::List(_), ([first, inner], _)) if is_ellipsis(first) => {
                self.piece(inner, true)?
            }
            (Shape::Vector(items), _) => Piece::Vector(self.pieces(items, escaped)?),
            (_, (items, tail)) => Piece::List(
                self.pieces(items, escaped)?,
                tail.map(|tail| self.piece(tail, escaped)).transpose()?.map(Box::new),
            ),
        })
    }

    fn identifier(&mut self, place: Place, identifier: &Identifier) -> Expanded<Piece> {
        let Some(number) = self.variables.iter().position(|found| found.identifier == *identifier)
        else {
            return Ok(Piece::Introduced(identifier.clone()));
        };
        let depth = self.variables[number].depth;
        let Some(excess) = self.open.len().checked_sub(depth) else {
            let name = &identifier.name;
            return place
                .error(format!("`{name}` needs as many ellipses as it has in the pattern"));
        };
        let drivers = match self.driving {
            Driving::Outermost => &mut self.open[..depth],
            Driving::Innermost => &mut self.open[excess..],
        };
        let cursor = self.cursors.len();
        drivers.iter_mut().for_each(|advanced| advanced.push(cursor));
        self.cursors.push(number);
        Ok(Piece::Cursor(cursor))
    }

    fn pieces(&mut self, mut items: &[Datum], escaped: bool) -> Expanded<Vec<Piece>> {
        let mut pieces = Vec::new();
        while let [item, rest @ ..] = items {
            let count =
                rest.iter().take_while(|next| !escaped && self.notation.is_ellipsis(next)).count();
            let ellipses;
            (ellipses, items) = rest.split_at(count);
            self.open.extend(ellipses.iter().map(|_| Vec::new()));
            let mut piece = self.piece(item, escaped)?;
            for ellipsis in ellipses {
                let cursors = self.open.pop().expect("each ellipsis was opened");
                if cursors.is_empty() {
                    return ellipsis.place.error("no pattern variable repeats with this ellipsis");
                }
                piece = Piece::Repeated(Box::new(piece), cursors);
            }
            pieces.push(piece);
        }
        Ok(pieces)
    }
}

/// Fills in a template for one use of its macro.
pub(super) struct Transcriber<'a> {
    scope: &'a mut Scope,
    definition: Surroundings,
    place: Place,
    /// This use's mark for each mark in the template.
    marks: BTreeMap<Option<Mark>, Mark>,
    cursors: Vec<&'a Match>,
    /// How many more data may be made. It is 0 after a result that is too large or too deep.
    pub(super) fuel: usize,
}

impl<'a> Transcriber<'a> {
    pub(super) fn new(
        scope: &'a mut Scope,
        definition: Surroundings,
        place: Place,
        fuel: usize,
    ) -> Self {
        Transcriber { scope, definition, place, marks: BTreeMap::new(), cursors: Vec::new(), fuel }
    }

    pub(super) fn transcribe(
        &mut self,
        template: &Template,
        matches: &'a [Match],
    ) -> Expanded<Datum> {
        self.cursors = template.cursors.iter().map(|&variable| &matches[variable]).collect();
        self.datum(&template.root, 0)
    }

    fn datum(&mut self, piece: &Piece, depth: usize) -> Expanded<Datum> {
        self.spend(depth)?;
        let shape = match piece {
            Piece::Cursor(cursor) => {
                let Match::One(datum) = self.cursors[*cursor] else {
                    unreachable!("a variable has an ellipsis for each level of its match")
                };
                self.spend_on_parts(datum, depth)?;
                return Ok(datum.clone());
            }
            Piece::Introduced(Identifier { mark, name }) => {
                let fresh = || self.scope.new_mark(*mark, self.definition);
                let mark = Some(*self.marks.entry(*mark).or_insert_with(fresh));
                Shape::Symbol(Identifier { mark, name: name.clone() })
            }
            Piece::Literal(shape) => shape.clone(),
            Piece::List(items, tail) => {
                let items = self.items(items, depth + 1)?;
                match tail.as_ref().map(|tail| self.datum(tail, depth)).transpose()? {
                    Some(tail) if items.is_empty() => return Ok(tail),
                    tail => Shape::joined(items, tail),
                }
            }
            Piece::Vector(items) => Shape::Vector(self.items(items, depth + 1)?.into()),
            Piece::Repeated(..) => unreachable!("only an item of a list or a vector is repeated"),
        };
        Ok(Datum { place: self.place, end: None, shape })
    }

    fn items(&mut self, pieces: &[Piece], depth: usize) -> Expanded<Vec<Datum>> {
        let mut items = Vec::new();
        pieces.iter().try_for_each(|piece| self.append(piece, depth, &mut items))?;
        Ok(items)
    }

    fn append(&mut self, piece: &Piece, depth: usize, items: &mut Vec<Datum>) -> Expanded<()> {
        let Piece::Repeated(piece, cursors) = piece else {
            items.push(self.datum(piece, depth)?);
            return Ok(());
        };
        let outer: Vec<_> = cursors.iter().map(|&cursor| self.cursors[cursor]).collect();
        let columns = outer.iter().map(|found| match found {
            Match::Many(column) => column,
            Match::One(_) => {
                unreachable!("a variable has a level for each ellipsis that drives it")
            }
        });
        let columns: Vec<_> = columns.collect();
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            return self.place.error("the macro repeats lists of different lengths together");
        }
        for row in 0..columns[0].len() {
            // A row may make nothing, and must not be free.
            self.spend(depth)?;
            for (&cursor, &column) in cursors.iter().zip(&columns) {
                self.cursors[cursor] = &column[row];
            }
            self.append(piece, depth, items)?;
        }
        for (&cursor, found) in cursors.iter().zip(outer) {
            self.cursors[cursor] = found;
        }
        Ok(())
    }

    /// A copy shares its parts, but whatever reads it later will visit them all.
    fn spend_on_parts(&mut self, datum: &Datum, depth: usize) -> Expanded<()> {
        let (items, tail) = datum.parts();
        items.iter().chain(tail).try_for_each(|part| {
            self.spend(depth + 1)?;
            self.spend_on_parts(part, depth + 1)
        })
    }

    fn spend(&mut self, depth: usize) -> Expanded<()> {
        self.fuel = if depth < DEEPEST_EXPANSION { self.fuel.saturating_sub(1) } else { 0 };
        if self.fuel == 0 { self.place.error("this expansion is too large") } else { Ok(()) }
    }
}
