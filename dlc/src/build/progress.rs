//! One line that says what a build is doing. It shows only on a terminal, and leaves no trace.

use std::io::{IsTerminal, Write};

const ERASE_LINE: &str = "\r\x1b[K";

/// Whether standard error is a terminal that understands escape sequences.
pub fn on_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub struct Progress {
    /// `None` when nothing is shown.
    title: Option<String>,
}

impl Progress {
    pub fn new(title: Option<&str>) -> Self {
        // A line that wraps cannot be erased.
        let short =
            |title: &str| title.chars().filter(|next| !next.is_control()).take(30).collect();
        Self { title: title.filter(|_| on_terminal()).map(short) }
    }

    pub fn waiting(&self) {
        self.show(": waiting for another dlc to finish");
    }

    /// `libraries` counts those that this build has had to compile so far.
    pub fn compiling(&self, libraries: usize) {
        match libraries {
            0 => self.show(""),
            _ => self.show(&format!(" and, once, its libraries: {libraries} done")),
        }
    }

    fn show(&self, detail: &str) {
        if let Some(title) = &self.title {
            let _ = write!(std::io::stderr(), "{ERASE_LINE}Compiling {title}{detail}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.title.is_some() {
            let _ = write!(std::io::stderr(), "{ERASE_LINE}");
        }
    }
}
