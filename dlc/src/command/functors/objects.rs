//! What the file of a C library defines.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use object::read::archive::ArchiveFile;
use object::{File, Object as _, ObjectKind, ObjectSymbol};

/// A shared library, a static one, or an object file.
pub struct Object {
    pub path: PathBuf,
    pub content: Vec<u8>,
    /// What the dynamic loader is to be asked for, if it is a shared library.
    pub shared_name: Option<String>,
    symbols: HashSet<Vec<u8>>,
}

impl Object {
    /// The library in a file, or those that a linker's script there names, as GNU's `libm.so`
    /// does. With `by_path`, the loader is not to search for it.
    pub fn read(path: &Path, by_path: bool) -> Vec<Self> {
        Self::parse(path, by_path).map(|object| vec![object]).unwrap_or_else(|| {
            let script = fs::read_to_string(path).unwrap_or_default();
            let words = script.split(|next: char| next.is_whitespace() || "(),".contains(next));
            let paths = words.map(Path::new).filter(|path| path.is_absolute());
            paths.filter_map(|path| Self::parse(path, false)).collect()
        })
    }

    pub fn defines(&self, name: &str) -> bool {
        let mark = if cfg!(target_vendor = "apple") { "_" } else { "" };
        self.symbols.contains([mark, name].concat().as_bytes())
    }

    fn parse(path: &Path, by_path: bool) -> Option<Self> {
        let content = fs::read(path).ok()?;
        let (symbols, shared_name) = match File::parse(&*content) {
            Ok(file) if file.kind() == ObjectKind::Dynamic => {
                let whole = std::path::absolute(path).ok()?;
                let searched = own_name(&file).or(path.file_name()?.to_str());
                let name = if by_path { whole.to_str() } else { searched };
                (defined_in(&file), Some(name?.to_owned()))
            }
            Ok(file) => (defined_in(&file), None),
            Err(_) => (defined_in_archive(&content)?, None),
        };
        Some(Self { path: path.to_owned(), content, shared_name, symbols })
    }
}

/// ELF's `SONAME`, by which a library is found once it is installed.
fn own_name<'a>(file: &File<'a>) -> Option<&'a str> {
    let File::Elf64(elf) = file else { return None };
    let table = elf.elf_dynamic_table().ok()?;
    let entry = table.iter().find(|entry| entry.tag == object::elf::DT_SONAME)?;
    str::from_utf8(table.string(entry).ok()?).ok()
}

fn defined_in(file: &File) -> HashSet<Vec<u8>> {
    let exported = file.dynamic_symbols().next().is_some();
    let symbols = if exported { file.dynamic_symbols() } else { file.symbols() };
    let defined = symbols.filter(|symbol| symbol.is_global() && !symbol.is_undefined());
    defined.filter_map(|symbol| Some(symbol.name_bytes().ok()?.to_vec())).collect()
}

/// The index also knows of members that are elsewhere, or in a compiler's own format.
fn defined_in_archive(content: &[u8]) -> Option<HashSet<Vec<u8>>> {
    let archive = ArchiveFile::parse(content).ok()?;
    let indexed = archive.symbols().ok()?.into_iter().flatten().flatten();
    let members = archive.members().flatten().filter_map(|member| member.data(content).ok());
    let found = members.filter_map(|data| File::parse(data).ok()).flat_map(|it| defined_in(&it));
    Some(indexed.map(|symbol| symbol.name().to_vec()).chain(found).collect())
}
