//! The answers to an editor's questions, as plain functions of a file and an offset in it.

pub mod colours;
pub mod completion;
pub mod hierarchy;
pub mod hints;
pub mod hover;
pub mod outline;
pub mod references;
pub mod rename;
mod target;

use std::sync::Arc;

use super::file::File;
use super::program::Program;
use super::project::{Project, Unsaved};

/// One file, as a part of one program.
#[derive(Clone)]
pub struct View<'a> {
    pub program: &'a Program,
    pub project: &'a Project,
    pub unsaved: &'a Unsaved,
    pub file: Arc<File>,
    /// Its number in the program, unless that does not read it.
    pub id: Option<usize>,
}

impl View<'_> {
    /// Another file, as a part of the same program.
    fn of(&self, file: &Arc<File>) -> Self {
        let id = self.program.id_of(&file.path);
        Self { file: Arc::clone(id.map_or(file, |id| &self.program.files[id])), id, ..*self }
    }
}
