//! What went into a binary that its name does not account for: the files and the variables that
//! the user's Rust reads through `mod`, `include_str!`, `env!` and the like. Only rustc can list
//! them, after the build.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;
use std::{env, fs};

use walkdir::WalkDir;
use xxhash_rust::xxh3::xxh3_128;

/// Starts the name of a variable, which no absolute path starts with.
const VARIABLE: char = '$';
/// A state that nothing has, so that the binary is built again.
const UNKNOWN: &str = "unknown";

/// Each ingredient's name, with its state when the binary was built.
#[derive(Default)]
pub struct Ingredients(BTreeMap<String, String>);

impl Ingredients {
    /// Those of the crate `name`, whose build in `workshop` began at `start` and has just ended.
    pub fn of(name: &str, workshop: &Path, start: SystemTime) -> Self {
        let is_list = |path: &Path| {
            let file = path.file_name().unwrap_or_default().to_string_lossy();
            file.starts_with(name) && file.ends_with(".d")
        };
        let lists = WalkDir::new(workshop).into_iter().flatten().filter(|it| is_list(it.path()));
        let lists = String::from_iter(lists.filter_map(|it| fs::read_to_string(it.path()).ok()));
        if lists.is_empty() {
            return Self([(String::new(), UNKNOWN.to_owned())].into());
        }
        let (build, mut states) = (start..=SystemTime::now(), BTreeMap::new());
        for name in lists.lines().filter_map(|line| ingredient(line, workshop)) {
            let changed = fs::metadata(&name).and_then(|file| file.modified());
            let is_unsteady = changed.is_ok_and(|changed| build.contains(&changed));
            let state = if is_unsteady { UNKNOWN.to_owned() } else { state(&name) };
            states.insert(name, state);
        }
        Self(states)
    }

    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok().map(Self)
    }

    pub fn text(&self) -> String {
        serde_json::to_string(&self.0).expect("a map of strings is JSON")
    }

    pub fn are_unchanged(&self) -> bool {
        self.0.iter().all(|(name, earlier)| state(name) == *earlier)
    }
}

/// rustc writes the rules of a Makefile, with an empty one for each file.
fn ingredient(line: &str, workshop: &Path) -> Option<String> {
    if let Some(setting) = line.strip_prefix("# env-dep:") {
        return Some(format!("{VARIABLE}{}", setting.split('=').next()?));
    }
    let file = line.strip_suffix(':')?.replace("\\ ", " ");
    (Path::new(&file).is_absolute() && !Path::new(&file).starts_with(workshop)).then_some(file)
}

fn state(name: &str) -> String {
    let content = match name.strip_prefix(VARIABLE) {
        Some(variable) => env::var_os(variable).map(|value| value.into_encoded_bytes()),
        None => fs::read(name).ok(),
    };
    content.map(|bytes| format!("{:032x}", xxh3_128(&bytes))).unwrap_or_default()
}
