//! Values, the fixed set of types that they come from, and their text in fact and output files.

use std::rc::Rc;

/// The values of one fact.
pub type Row = Rc<[Value]>;

/// The width of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordSize {
    Bits32 = 32,
    Bits64 = 64,
}

/// A type. Every program has the same two records, one enumeration and one recursive sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Number,
    Unsigned,
    Float,
    Symbol,
    Pair,
    List,
    Colour,
    Tree,
}

/// A record's shape, or a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Constructor {
    Pair,
    List,
    Red,
    Green,
    Blue,
    Empty,
    Leaf,
    Node,
    Tagged,
    Scaled,
}

/// The derived order only makes sets deterministic. It is not the order of `<`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Number(i64),
    Unsigned(u64),
    /// The bits of an `f64`, which is never NaN or a negative zero.
    Float(u64),
    /// Only ASCII.
    Symbol(Rc<str>),
    Nil,
    Term(Constructor, Row),
}

impl Sort {
    pub const TERMS: [Self; 4] = [Self::Pair, Self::List, Self::Colour, Self::Tree];

    /// Empty for a primitive sort.
    pub fn constructors(self) -> &'static [Constructor] {
        use Constructor::*;
        match self {
            Self::Number | Self::Unsigned | Self::Float | Self::Symbol => &[],
            Self::Pair => &[Pair],
            Self::List => &[List],
            Self::Colour => &[Red, Green, Blue],
            Self::Tree => &[Empty, Leaf, Node, Tagged, Scaled],
        }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Unsigned | Self::Float)
    }

    pub fn is_primitive(self) -> bool {
        self.constructors().is_empty()
    }

    pub fn is_record(self) -> bool {
        matches!(self, Self::Pair | Self::List)
    }
}

impl Constructor {
    pub fn fields(self) -> &'static [Sort] {
        match self {
            Self::Pair => &[Sort::Number, Sort::Symbol],
            Self::List => &[Sort::Number, Sort::List],
            Self::Red | Self::Green | Self::Blue | Self::Empty => &[],
            Self::Leaf => &[Sort::Number],
            Self::Node => &[Sort::Tree, Sort::Tree],
            Self::Tagged => &[Sort::Colour, Sort::Pair, Sort::Number],
            Self::Scaled => &[Sort::Unsigned, Sort::Float],
        }
    }

    /// This constructor applied to fields that are already text.
    pub(super) fn around(self, fields: impl Iterator<Item = String>) -> String {
        let fields = Vec::from_iter(fields).join(", ");
        match self {
            Self::Pair | Self::List => format!("[{fields}]"),
            branch => format!("${branch:?}({fields})"),
        }
    }
}

impl WordSize {
    /// The value of a numeric sort that is nearest to `integer`, or that it wraps around to.
    pub fn numeric(self, sort: Sort, integer: i128) -> Value {
        match (sort, self) {
            (Sort::Number, Self::Bits32) => Value::Number((integer as i32).into()),
            (Sort::Number, Self::Bits64) => Value::Number(integer as i64),
            (Sort::Unsigned, Self::Bits32) => Value::Unsigned((integer as u32).into()),
            (Sort::Unsigned, Self::Bits64) => Value::Unsigned(integer as u64),
            (Sort::Float, _) => self.float(integer as f64),
            _ => panic!("{sort:?} is not numeric"),
        }
    }

    /// The nearest float of this width.
    pub fn float(self, float: f64) -> Value {
        let rounded = if self == Self::Bits32 { f64::from(float as f32) } else { float };
        Value::Float(rounded.to_bits())
    }

    /// A row as a line of a fact file or an output file, without the line's end.
    pub fn line(self, row: &[Value]) -> String {
        if row.is_empty() {
            return "()".to_owned();
        }
        Vec::from_iter(row.iter().map(|value| self.field(value))).join("\t")
    }

    fn field(self, value: &Value) -> String {
        match value {
            Value::Number(number) => number.to_string(),
            Value::Unsigned(number) => number.to_string(),
            Value::Float(bits) => {
                general_format(f64::from_bits(*bits), if self == Self::Bits32 { 9 } else { 17 })
            }
            Value::Symbol(text) => text.to_string(),
            Value::Nil => "nil".to_owned(),
            Value::Term(branch, fields) if fields.is_empty() => format!("${branch:?}"),
            Value::Term(constructor, fields) => {
                constructor.around(fields.iter().map(|field| self.field(field)))
            }
        }
    }
}

impl Value {
    /// How many bytes of symbols and how many other values it holds.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Symbol(text) => text.len(),
            Self::Term(_, fields) => 1 + fields.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }
}

/// C's `%.{digits}g`.
fn general_format(float: f64, digits: i32) -> String {
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let scientific = format!("{float:.*e}", digits as usize - 1);
    let (mantissa, exponent) = scientific.split_once('e').expect("the float is finite");
    let exponent: i32 = exponent.parse().expect("an exponent is an integer");
    if (-4..digits).contains(&exponent) {
        trimmed(&format!("{float:.*}", (digits - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}
