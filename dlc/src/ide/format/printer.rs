//! Chooses the line breaks: a group goes on one line if it fits, and otherwise breaks wherever it may.
//!
//! Unlike the usual printers of this kind, it has text that counts for no width, and lines that keep
//! their own indentation. Comments and the preprocessor's directives need both.

const INDENT: &[u8] = b"    ";

#[derive(Clone, Copy)]
pub enum Mark<'a> {
    Text(&'a [u8]),
    /// Text that makes no line too long.
    Aside(&'a [u8]),
    /// A line break if its group breaks, and otherwise this text.
    Break(&'a [u8]),
    /// Line breaks that break every group around them. A margin stands in for the indentation.
    Newline {
        count: usize,
        margin: Option<&'a [u8]>,
    },
    Open,
    Close,
    Indent,
    Dedent,
}

pub fn print(marks: &[Mark], width: usize) -> Vec<u8> {
    let (needs, mut out) = (needs(marks), Vec::new());
    let (mut column, mut depth, mut are_flat) = (0, 0_usize, Vec::new());
    // The start of a line waits for its first text, so that no line ends with a space.
    let mut waiting: Option<(usize, Vec<u8>)> = None;
    for (position, mark) in marks.iter().enumerate() {
        let is_flat = are_flat.last() == Some(&true);
        let mut newline = |count, margin: Option<&[u8]>| {
            let margin = margin.map_or_else(|| INDENT.repeat(depth), <[u8]>::to_vec);
            (column, waiting) = (margin.len(), Some((count, margin)));
        };
        match *mark {
            Mark::Break(_) if !is_flat => newline(1, None),
            Mark::Newline { count, margin } => newline(count, margin),
            Mark::Text(text) | Mark::Aside(text) | Mark::Break(text) => {
                if let Some((count, margin)) = waiting.take() {
                    out.extend(std::iter::repeat_n(b'\n', count).chain(margin));
                }
                out.extend_from_slice(text);
                column += columns(text);
            }
            Mark::Open => {
                are_flat.push(is_flat || needs[position].is_some_and(|it| column + it <= width))
            }
            Mark::Close => _ = are_flat.pop(),
            Mark::Indent => depth += 1,
            Mark::Dedent => depth = depth.saturating_sub(1),
        }
    }
    out
}

/// For each opening of a group that can go on one line: its width, with the text that must follow it.
fn needs(marks: &[Mark]) -> Vec<Option<usize>> {
    // All are counted from the end.
    let (mut needs, mut open) = (vec![None; marks.len()], Vec::new());
    let (mut width, mut at_break, mut newlines) = (0, 0, 0);
    for (position, mark) in marks.iter().enumerate().rev() {
        match *mark {
            Mark::Text(text) => width += columns(text),
            Mark::Break(text) => {
                width += text.len();
                at_break = width;
            }
            Mark::Newline { .. } => (at_break, newlines) = (width, newlines + 1),
            Mark::Close => open.push((at_break, newlines)),
            Mark::Open => {
                needs[position] =
                    open.pop().filter(|it| it.1 == newlines).map(|(end, _)| width - end);
            }
            Mark::Aside(_) | Mark::Indent | Mark::Dedent => {}
        }
    }
    needs
}

/// One for each character.
fn columns(text: &[u8]) -> usize {
    text.iter().filter(|byte| *byte & 0xC0 != 0x80).count()
}
