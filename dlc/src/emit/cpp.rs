//! The C++ source of `-g`: a program's image, its functors, and the names that Soufflé's has.

use dlc_core::{Functor, Sort, WordSize};

/// How many bytes of the image go on one line.
const LINE_BYTES: usize = 80;

pub struct Source<'a> {
    /// What [`identifier`] has made of the program's name.
    pub name: &'a str,
    pub namespace: &'a str,
    pub word_size: WordSize,
    pub functors: Vec<&'a Functor>,
    pub image: &'a [u8],
}

/// `ProgramFactory::newInstance` does the same to the name that it is asked for.
pub fn identifier(name: &[u8]) -> String {
    let letter = |(position, &byte): (usize, &u8)| {
        let stays = byte.is_ascii_alphabetic() || (position > 0 && byte.is_ascii_digit());
        if stays { char::from(byte) } else { '_' }
    };
    name.iter().enumerate().map(letter).collect()
}

pub fn is_namespace(text: &str) -> bool {
    text.split("::").all(|part| !part.is_empty() && identifier(part.as_bytes()) == part)
}

impl Source<'_> {
    pub fn text(&self) -> String {
        let Self { name, namespace, .. } = self;
        let (mut declarations, mut bindings) = (String::new(), String::new());
        for (number, functor) in self.functors.iter().enumerate() {
            let (own, linked) =
                (format!("dlc_{name}_functor_{number}"), literal(functor.name.as_bytes()));
            declarations +=
                &format!("extern \"C\" {} DLC_LINKED_AS({linked});\n", signature(functor, &own));
            bindings += &format!("        bind({linked}, {own});\n");
        }
        let lines = Vec::from_iter(self.image.chunks(LINE_BYTES).map(literal));
        format!(
            include_str!("program.cpp.in"),
            name = name,
            namespace = namespace,
            bits = self.word_size.bits(),
            declarations = declarations,
            bindings = bindings,
            image = lines.join("\n    "),
        )
    }
}

fn signature(functor: &Functor, name: &str) -> String {
    let spelt = |sort: Sort| match sort {
        Sort::Unsigned if !functor.stateful => "souffle::RamUnsigned",
        Sort::Float if !functor.stateful => "souffle::RamFloat",
        Sort::Symbol if !functor.stateful => "const char*",
        _ => "souffle::RamDomain",
    };
    let tables = ["souffle::SymbolTable*", "souffle::RecordTable*"];
    let tables = tables.into_iter().filter(|_| functor.stateful);
    let parameters =
        Vec::from_iter(tables.chain(functor.parameters.iter().map(|it| spelt(it.sort))));
    format!("{} {name}({})", spelt(functor.result), parameters.join(", "))
}

/// An octal escape ends after three digits, whatever follows. `?` could start a trigraph.
fn literal(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        match byte {
            b'"' | b'\\' | b'?' => text.extend(['\\', char::from(byte)]),
            b' '..=b'~' => text.push(char::from(byte)),
            _ => text += &format!("\\{byte:03o}"),
        }
    }
    text + "\""
}
