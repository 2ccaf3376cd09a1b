//! The declarations of a file, and of the whole workspace.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use crate::front::index::{Kind, Role};
use crate::ide::file::{File, Location};
use crate::ide::program::Program;
use crate::ide::project::Project;
use crate::ide::words::Word;

/// A search gives no more than this.
const MOST_FOUND: usize = 500;

pub struct Declaration {
    pub kind: Kind,
    pub name: String,
    pub detail: String,
    pub extent: Location,
    /// A part of the extent.
    pub selection: Range<usize>,
    pub children: Vec<Declaration>,
}

/// Each holds those that lie within it.
pub fn outline(view: &super::View) -> Vec<Declaration> {
    let mut all =
        Vec::from_iter(indexed(view.program).filter(|it| Arc::ptr_eq(&it.extent.file, &view.file)));
    all.extend(written(&view.file, |word| view.mentions_at(&word.range).next().is_none()));
    all.sort_by_key(|it| {
        (it.extent.range.start, std::cmp::Reverse(it.extent.range.end), it.selection.start)
    });
    let mut outermost: Vec<Declaration> = Vec::new();
    all.into_iter().for_each(|declaration| nest(&mut outermost, declaration));
    outermost
}

fn nest(siblings: &mut Vec<Declaration>, new: Declaration) {
    let holds = |last: &&mut Declaration| {
        let may_hold =
            last.kind == Kind::Component || (last.kind, new.kind) == (Kind::Type, Kind::Branch);
        may_hold
            && new.extent.range.end <= last.extent.range.end
            && new.extent.range != last.extent.range
    };
    match siblings.last_mut().filter(holds) {
        Some(parent) => nest(&mut parent.children, new),
        None => siblings.push(new),
    }
}

/// Those whose names have the letters of the query in order, the closest first.
pub fn search<'a>(
    programs: impl Iterator<Item = &'a Program>,
    projects: impl Iterator<Item = &'a Project>,
    query: &str,
) -> Vec<Declaration> {
    let (query, mut read, mut all) = (query.to_lowercase(), BTreeSet::new(), Vec::new());
    for program in programs {
        all.extend(indexed(program).filter(|it| !read.contains(&it.extent.file.path)));
        read.extend(program.files.iter().map(|file| &file.path));
    }
    let others =
        projects.flat_map(|project| project.catalog.files()).filter(|file| read.insert(&file.path));
    all.extend(others.flat_map(|file| written(file, |_| true)));
    all.retain(|it| {
        let mut letters = it.name.chars().map(|letter| letter.to_ascii_lowercase());
        query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    });
    all.sort_by_cached_key(|it| {
        (!it.name.to_lowercase().contains(&query), it.name.len(), it.name.clone())
    });
    all.truncate(MOST_FOUND);
    all
}

fn is_listed(kind: Kind) -> bool {
    !matches!(kind, Kind::Variable | Kind::Parameter)
}

fn indexed(program: &Program) -> impl Iterator<Item = Declaration> {
    let symbols = program.index.symbols.values().filter(|symbol| is_listed(symbol.kind));
    let declarations = symbols.map(|symbol| {
        let selection = symbol.selection();
        Declaration {
            kind: symbol.kind,
            name: symbol.name.clone(),
            detail: symbol.heading.lines().next().unwrap_or_default().to_owned(),
            extent: program.locate(if symbol.kind == Kind::Branch {
                selection
            } else {
                symbol.extent
            }),
            selection: selection.range(),
            children: Vec::new(),
        }
    });
    declarations.filter(|it| !it.extent.file.path.as_os_str().is_empty())
}

fn written(
    file: &Arc<File>,
    is_wanted: impl Fn(&Word) -> bool,
) -> impl Iterator<Item = Declaration> {
    let declaring =
        file.words().all.iter().filter(move |word| word.role == Role::Declares && is_wanted(word));
    declaring.filter_map(|word| {
        let kind = word.kind.filter(|kind| is_listed(*kind))?;
        let extent = if kind == Kind::Branch {
            &word.range
        } else {
            &file.words().statements[word.statement]
        };
        let (name, extent) = (file.spell(&word.range).to_owned(), file.at(extent.clone()));
        Some(Declaration {
            kind,
            name,
            detail: String::new(),
            extent,
            selection: word.range.clone(),
            children: Vec::new(),
        })
    })
}
