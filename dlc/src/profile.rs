//! Reads the file that `--profile` writes. Every version that was ever released must stay readable.
//!
//! Fields that are not known here are passed over, since later releases may add some.

use serde_json::Value;

const NEWEST_VERSION: u64 = 1;

pub struct Profile {
    pub outcome: String,
    pub seconds: f64,
    pub threads: u64,
    pub peak_bytes: Option<u64>,
    pub rules: Vec<Rule>,
    pub relations: Vec<Relation>,
    /// Empty in a profile from an early release, as are the indexes.
    pub plans: Vec<Plan>,
    pub indexes: Vec<Index>,
    pub steps: Vec<Step>,
    pub files: Vec<File>,
}

pub struct Rule {
    /// A position in [`Profile::files`].
    pub file: usize,
    /// One of that file's lines, counted from one.
    pub line: usize,
    pub text: String,
    pub seconds: f64,
    pub derived: u64,
    pub new: u64,
    pub removed: u64,
    pub intermediate: u64,
}

pub struct Relation {
    pub name: String,
    pub intermediate: bool,
    pub rows: u64,
    pub bytes: u64,
}

/// One way in which a rule has run.
pub struct Plan {
    /// A position in [`Profile::rules`].
    pub rule: usize,
    pub steps: Vec<String>,
    pub native: bool,
    pub revised: bool,
    pub seconds: f64,
    pub estimated: Option<u64>,
    pub derived: u64,
}

pub struct Index {
    pub relation: String,
    pub layout: String,
    pub bytes: u64,
}

pub struct Step {
    pub kind: String,
    pub stratum: Option<u64>,
    pub relations: Vec<String>,
    pub start: f64,
    pub seconds: f64,
}

pub struct File {
    pub name: String,
    pub text: String,
}

type Parsed<T> = Result<T, String>;

impl Profile {
    pub fn parse(bytes: &[u8]) -> Parsed<Self> {
        let value: Value = serde_json::from_slice(bytes)
            .map_err(|error| format!("it is damaged, or is not a profile: {error}"))?;
        if value["format"] != "dlc-profile" {
            return Err(
                "it is not a profile from dlc\n  = help: `dlc run --profile FILE` makes one".into(),
            );
        }
        let damaged = |why| format!("it is damaged: {why}");
        match count(&value, "version").map_err(damaged)? {
            1 => Self::read(&value).map_err(damaged),
            version => Err(format!(
                "its format is version {version}, and this dlc reads versions 1 to \
                 {NEWEST_VERSION}\n  = help: open it with a newer dlc"
            )),
        }
    }

    fn read(value: &Value) -> Parsed<Self> {
        let files = list(value, "files", |file| {
            Ok(File { name: text(file, "name")?, text: text(file, "text")? })
        })?;
        let lines: Vec<usize> = files.iter().map(|file| file.text.lines().count()).collect();
        let rules = list(value, "rules", |rule| Rule::read(rule, &lines))?;
        Ok(Self {
            outcome: text(value, "outcome")?,
            seconds: seconds(value, "seconds")?,
            threads: count(value, "threads")?,
            peak_bytes: value["peak_bytes"].as_u64(),
            plans: list_if_any(value, "plans", |plan| Plan::read(plan, rules.len()))?,
            indexes: list_if_any(value, "indexes", Index::read)?,
            rules,
            relations: list(value, "relations", Relation::read)?,
            steps: list(value, "steps", Step::read)?,
            files,
        })
    }
}

impl Rule {
    /// `lines` says how many each file has.
    fn read(value: &Value, lines: &[usize]) -> Parsed<Self> {
        let (file, line) = (count(value, "file")? as usize, count(value, "line")? as usize);
        if !lines.get(file).is_some_and(|&last| (1..=last).contains(&line)) {
            return Err(format!("there is no line {line} in file {file}"));
        }
        Ok(Self {
            file,
            line,
            text: text(value, "text")?,
            seconds: seconds(value, "seconds")?,
            derived: count(value, "derived")?,
            new: count(value, "new")?,
            removed: count(value, "removed")?,
            intermediate: count(value, "intermediate")?,
        })
    }
}

impl Relation {
    fn read(value: &Value) -> Parsed<Self> {
        Ok(Self {
            name: text(value, "name")?,
            intermediate: field(value, "intermediate", "true or false", Value::as_bool)?,
            rows: count(value, "rows")?,
            bytes: count(value, "bytes")?,
        })
    }
}

impl Plan {
    fn read(value: &Value, rules: usize) -> Parsed<Self> {
        let rule = count(value, "rule")? as usize;
        Ok(Self {
            rule: (rule < rules)
                .then_some(rule)
                .ok_or_else(|| format!("there is no rule {rule}"))?,
            steps: list(value, "steps", string)?,
            native: field(value, "native", "true or false", Value::as_bool)?,
            revised: field(value, "revised", "true or false", Value::as_bool)?,
            seconds: seconds(value, "seconds")?,
            estimated: value["estimated"].as_u64(),
            derived: count(value, "derived")?,
        })
    }
}

impl Index {
    fn read(value: &Value) -> Parsed<Self> {
        let (relation, layout) = (text(value, "relation")?, text(value, "layout")?);
        Ok(Self { relation, layout, bytes: count(value, "bytes")? })
    }
}

impl Step {
    fn read(value: &Value) -> Parsed<Self> {
        Ok(Self {
            kind: text(value, "kind")?,
            stratum: value["stratum"].as_u64(),
            relations: list(value, "relations", string)?,
            start: seconds(value, "start")?,
            seconds: seconds(value, "seconds")?,
        })
    }
}

fn field<'a, T>(
    object: &'a Value,
    name: &str,
    kind: &str,
    read: impl FnOnce(&'a Value) -> Option<T>,
) -> Parsed<T> {
    let value = object.get(name).ok_or_else(|| format!("`{name}` is missing"))?;
    read(value).ok_or_else(|| format!("`{name}` is not {kind}"))
}

fn string(value: &Value) -> Parsed<String> {
    Ok(value.as_str().ok_or("it is not a string")?.to_owned())
}

fn text(object: &Value, name: &str) -> Parsed<String> {
    field(object, name, "a string", Value::as_str).map(str::to_owned)
}

fn count(object: &Value, name: &str) -> Parsed<u64> {
    field(object, name, "a count", Value::as_u64)
}

fn seconds(object: &Value, name: &str) -> Parsed<f64> {
    field(object, name, "a time", |value| value.as_f64().filter(|&seconds| seconds >= 0.0))
}

fn list<T>(object: &Value, name: &str, read: impl Fn(&Value) -> Parsed<T>) -> Parsed<Vec<T>> {
    let items = field(object, name, "a list", Value::as_array)?.iter().enumerate();
    items.map(|(at, item)| read(item).map_err(|why| format!("in `{name}[{at}]`, {why}"))).collect()
}

fn list_if_any<T>(
    object: &Value,
    name: &str,
    read: impl Fn(&Value) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    if object.get(name).is_some() { list(object, name, read) } else { Ok(Vec::new()) }
}
