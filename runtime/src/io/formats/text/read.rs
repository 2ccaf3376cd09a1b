//! Reads delimited text on several threads.
//!
//! The work goes in rounds. In each, the threads take turns to cut a block from the file and then
//! parse it on their own, and the round's rows are inserted together. Blocks are taken in order and
//! always finished, so the fault that is reported is the first in the file, whatever the threads do.
//! Where ids must follow the order of the file, the blocks also take turns to add their new symbols.

use std::borrow::Cow;
use std::sync::Mutex;

use dlc_core::{Sort, Text};

use super::blocks::{Block, Blocks};
use super::doubts::Doubt;
use super::layout::{Layout, Table};
use super::mistakes::Misread;
use super::parse::Parser;
use super::scene::Scene;
use super::{Allocator, Input, Intake, Values, Word, hand_over};
use crate::Error;
use crate::streams::share::Share;
use crate::streams::source::unreadable;
use crate::threads::{self, InOrder, lock};

/// How many blocks a round has for each thread.
const ROUND_BLOCKS: usize = 8;

/// Returns the number of rows.
pub fn read(
    input: &Input,
    format: &Text,
    loader: &mut dyn Intake,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let (source, layout) = (input.open()?, &Layout::new(input.program, input.relation, format));
    let in_file_order = loader.keeps_symbol_order();
    let is_serial = in_file_order && has_terms(layout);
    let most_threads = if is_serial { 1 } else { loader.interners().1.len() };
    let progress = Progress {
        blocks: Blocks::new(source.reader, layout),
        taken: 0,
        found: Findings::default(),
    };
    let symbols = symbol_groups(layout, in_file_order);
    let job = Job {
        file: &source.name,
        layout,
        symbols,
        share: input.share,
        progress: Mutex::new(progress),
    };
    let (mut scratches, mut parts) = (vec![Scratch::default()], vec![Vec::new()]);
    let mut count = 0;
    // Most files end within the first round, so it starts no thread.
    loop {
        job.round(loader, &mut scratches, &mut parts);
        let Progress { blocks, found, .. } = &mut *lock(&job.progress);
        if let Some((_, error)) = found.fault.take() {
            return Err(error);
        }
        count += hand_over(&mut parts, layout.relation, loader);
        if blocks.is_finished() {
            found.doubts.iter().flatten().for_each(|(_, warning)| warn(warning));
            return Ok(count);
        }
        scratches.resize_with(most_threads, Scratch::default);
        parts.resize_with(most_threads, Vec::new);
    }
}

/// A column at a time keeps the ids of each close together. Where ids must follow the order of the
/// file, it is all columns at once, or none if there are terms, whose symbols come in between.
fn symbol_groups(layout: &Layout<'_>, in_file_order: bool) -> Vec<Vec<usize>> {
    let sort = |index: usize| layout.relation.columns[layout.wanted[index].1].sort;
    let symbols = Vec::from_iter((0..layout.wanted.len()).filter(|&it| sort(it) == Sort::Symbol));
    if !in_file_order {
        return symbols.into_iter().map(|index| vec![index]).collect();
    }
    Vec::from_iter((!has_terms(layout) && !symbols.is_empty()).then_some(symbols))
}

fn has_terms(layout: &Layout<'_>) -> bool {
    layout.relation.columns.iter().any(|column| layout.program.holds_terms(column.sort))
}

/// Finds the ids of some texts, or makes them.
type Intern<'a> = &'a dyn Fn(&mut Parser, &[&[u8]], &mut [Word]) -> Result<(), Error>;

/// Interns the symbols of one block of a round. Most are known, and need not wait for its turn.
fn intern_in_turn(
    (values, allocator): (&Values, &InOrder<&mut Allocator>),
    block: usize,
    texts: &[&[u8]],
    ids: &mut [Word],
) -> Result<(), Error> {
    let missing = values.find_symbols(texts, ids);
    let (texts, mut made) =
        (Vec::from_iter(missing.iter().map(|&at| texts[at])), vec![0; missing.len()]);
    allocator.in_turn(block, |it| values.intern_symbols(it, &texts, &mut made)).transpose()?;
    missing.into_iter().zip(made).for_each(|(at, id)| ids[at] = id);
    Ok(())
}

struct Job<'a> {
    file: &'a str,
    layout: &'a Layout<'a>,
    /// The cells of a row that are symbols, in the groups that are interned together.
    symbols: Vec<Vec<usize>>,
    share: Option<&'a Share>,
    progress: Mutex<Progress<'a>>,
}

struct Progress<'a> {
    blocks: Blocks<'a>,
    /// How many blocks this round has taken.
    taken: usize,
    found: Findings,
}

/// The earliest of each kind, with the number of lines before its block.
#[derive(Default)]
struct Findings {
    fault: Option<(usize, Error)>,
    doubts: [Option<(usize, String)>; Doubt::ALL.len()],
}

fn comes_before<T>(lines_before: usize, finding: &Option<(usize, T)>) -> bool {
    finding.as_ref().is_none_or(|&(earliest, _)| lines_before < earliest)
}

fn keep_earliest<T>(finding: &mut Option<(usize, T)>, lines_before: usize, new: T) {
    if comes_before(lines_before, finding) {
        *finding = Some((lines_before, new));
    }
}

/// One thread's buffers.
#[derive(Default)]
struct Scratch {
    block: Block,
    table: Table,
    symbols: Vec<Word>,
}

impl Job<'_> {
    fn round(&self, loader: &mut dyn Intake, scratches: &mut [Scratch], parts: &mut [Vec<Word>]) {
        let takes_turns = loader.keeps_symbol_order() && parts.len() > 1;
        let ((values, allocators), most) = (loader.interners(), parts.len() * ROUND_BLOCKS);
        // Threads that take turns share the first allocator, and that leaves the first of them none.
        let (first, others) = allocators.split_first_mut().expect("a run has a thread");
        let spare = &mut values.allocator();
        let (own, shared) = if takes_turns { (spare, first) } else { (first, spare) };
        let shared = InOrder::new(shared);
        let shares = [own].into_iter().chain(others).zip(scratches).zip(parts);
        lock(&self.progress).taken = 0;
        threads::each(shares, |((allocator, scratch), rows)| {
            let _guard = shared.guard();
            let mut parser = Parser::new(self.layout.program, values, allocator);
            while let Some(number) = self.take_block(most, &mut scratch.block) {
                let intern: Intern<'_> = &|parser, texts, ids| match takes_turns {
                    true => intern_in_turn((values, &shared), number, texts, ids),
                    false => parser.symbols(texts, ids),
                };
                let outcome = self.parse((&mut parser, intern), scratch, rows);
                self.record(scratch, outcome);
            }
        });
    }

    /// Gives the block's position in the round, unless that has had its `most` or its last.
    fn take_block(&self, most: usize, block: &mut Block) -> Option<usize> {
        let progress = &mut *lock(&self.progress);
        if progress.taken == most || progress.found.fault.is_some() {
            return None;
        }
        let mut next_own = || loop {
            let has_block = progress.blocks.next(block)?;
            if !has_block || self.share.is_none_or(|share| share.takes(&block.text)) {
                return Ok(has_block);
            }
        };
        let has_block = next_own().unwrap_or_else(|error: std::io::Error| {
            progress.found.fault = Some((usize::MAX, unreadable(self.file, &error)));
            false
        });
        progress.taken += usize::from(has_block);
        has_block.then(|| progress.taken - 1)
    }

    fn scene<'a>(&'a self, block: &'a Block) -> Scene<'a> {
        Scene { file: self.file, layout: self.layout, block }
    }

    fn record(&self, Scratch { block, table, .. }: &Scratch, outcome: Result<(), Error>) {
        let (scene, lines_before) = (self.scene(block), block.lines_before);
        if let Err(error) = outcome {
            return keep_earliest(&mut lock(&self.progress).found.fault, lines_before, error);
        }
        for (kind, doubt) in Doubt::ALL.into_iter().enumerate() {
            let is_wanted = comes_before(lines_before, &lock(&self.progress).found.doubts[kind]);
            if let Some(warning) = is_wanted.then(|| scene.doubt(doubt, table)).flatten() {
                keep_earliest(&mut lock(&self.progress).found.doubts[kind], lines_before, warning);
            }
        }
    }

    /// Adds the rows of the scratch's block to `rows`.
    fn parse(
        &self,
        (parser, intern): (&mut Parser, Intern<'_>),
        scratch: &mut Scratch,
        rows: &mut Vec<Word>,
    ) -> Result<(), Error> {
        let split = self.layout.split(&scratch.block, &mut scratch.table);
        let start = rows.len();
        rows.resize(start + scratch.table.rows.len() * self.layout.relation.width(), 0);
        let rows = &mut rows[start..];
        for cells in &self.symbols {
            self.parse_symbols((parser, intern), scratch, cells, rows)?;
        }
        let Scratch { block, table, .. } = scratch;
        self.parse_cells(parser, block, table, rows).map_err(|(cell, fault)| {
            let width = self.layout.wanted.len();
            let (row, (_, column)) = (table.rows[cell / width], self.layout.wanted[cell % width]);
            Error::new(self.scene(block).misread(row, table.cells[cell].clone(), column, fault))
        })?;
        split.map_err(|malformed| Error::new(self.scene(block).malformed(malformed)))
    }

    /// Interns these cells of every row together, which hides the table's cache misses.
    fn parse_symbols(
        &self,
        (parser, intern): (&mut Parser, Intern<'_>),
        scratch: &mut Scratch,
        wanted: &[usize],
        rows: &mut [Word],
    ) -> Result<(), Error> {
        let Scratch { block, table, symbols } = scratch;
        let (width, mut cells) = (self.layout.wanted.len(), Vec::new());
        for row in table.cells.chunks_exact(width) {
            cells.extend(wanted.iter().map(|&index| &block.text[row[index].clone()]));
        }
        let unquoted: Vec<Cow<[u8]>>;
        if self.layout.format.rfc4180 {
            unquoted = cells.iter().map(|cell| self.layout.content(cell)).collect();
            cells = unquoted.iter().map(|text| &**text).collect();
        }
        symbols.resize(cells.len(), 0);
        intern(parser, &cells, symbols)?;
        for (row, symbols) in rows.chunks_exact_mut(width).zip(symbols.chunks_exact(wanted.len())) {
            wanted
                .iter()
                .zip(symbols)
                .for_each(|(&index, &it)| row[self.layout.wanted[index].1] = it);
        }
        Ok(())
    }

    /// Parses, row by row, whatever `parse_symbols` has not. A fault comes with its cell.
    fn parse_cells(
        &self,
        parser: &mut Parser,
        block: &Block,
        table: &Table,
        rows: &mut [Word],
    ) -> Result<(), (usize, Box<Misread>)> {
        let Layout { wanted, relation, .. } = self.layout;
        let remaining: Vec<(usize, usize, Sort)> = (wanted.iter().enumerate())
            .map(|(index, &(_, column))| (index, column, relation.columns[column].sort))
            .filter(|&(.., sort)| self.symbols.is_empty() || sort != Sort::Symbol)
            .collect();
        for start in (0..table.cells.len()).step_by(relation.width()) {
            for &(index, column, sort) in &remaining {
                let text = self.layout.content(&block.text[table.cells[start + index].clone()]);
                rows[start + column] =
                    parser.value(&text, sort).map_err(|fault| (start + index, fault))?;
            }
        }
        Ok(())
    }
}
