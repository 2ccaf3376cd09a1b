//! Standard error, with one line of progress that gives way to any other output.
//!
//! A failure to write there is dropped, since there is nowhere left to report it.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;

use crate::system::calls::terminal_width;
use crate::threads::lock;

const ERASE_REST: &str = "\x1b[K";
const USUAL_WIDTH: usize = 80;
/// A line that wraps cannot be erased, and the terminal echoes an interrupt after it as `^C`.
const MARGIN: usize = 3;

pub struct Line {
    enabled: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    drawn: bool,
    hidden: bool,
}

impl Line {
    /// Even if it is `wanted`, progress shows only on a terminal that can erase it.
    pub fn new(wanted: bool) -> Self {
        let dumb = std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        let enabled = wanted && !dumb && std::io::stderr().is_terminal();
        Self { enabled, state: Mutex::default() }
    }

    pub fn say(&self, level: &str, message: &str) {
        let mut state = lock(&self.state);
        state.erase();
        write(&format!("{level}: {message}\n"));
    }

    /// Leaves the terminal to others, or takes it back.
    pub fn hide(&self, hidden: bool) {
        if self.enabled {
            let mut state = lock(&self.state);
            state.erase();
            state.hidden = hidden;
        }
    }

    pub(super) fn draw(&self, text: impl FnOnce() -> String) {
        let Some(width) = self.enabled.then(width).flatten() else { return };
        let mut state = lock(&self.state);
        if !state.hidden {
            write(&format!("\r{}{ERASE_REST}", shorten(&text(), width.saturating_sub(MARGIN))));
            state.drawn = true;
        }
    }
}

impl State {
    fn erase(&mut self) {
        if std::mem::take(&mut self.drawn) {
            write(&format!("\r{ERASE_REST}"));
        }
    }
}

fn write(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// At most `width` characters, none of which can move the cursor.
pub(super) fn shorten(text: &str, width: usize) -> String {
    let mut kept: Vec<char> = text.chars().filter(|next| !next.is_control()).collect();
    if kept.len() > width {
        kept.truncate(width.saturating_sub(3));
        kept.extend(std::iter::repeat_n('.', width.min(3)));
    }
    kept.into_iter().collect()
}

/// `None` for a job in the background, which would draw over the shell's prompt.
fn width() -> Option<usize> {
    terminal_width().map(|width| if width == 0 { USUAL_WIDTH } else { width })
}
