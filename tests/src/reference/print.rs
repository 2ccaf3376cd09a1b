//! Prints a program as Datalog, with each rule on one line, and its input as fact files.

use std::fmt;

use super::{
    Aggregate, Atom, Expression, Functor, Literal, Predicate, Program, Qualifier, Rule, Sort,
    Subsumption, Value,
};

/// The `.type` lines that must come once before any number of programs.
pub fn type_declarations() -> String {
    let declaration = |sort: Sort| {
        let definition = join(sort.constructors(), " | ", |constructor| {
            let fields = attributes(constructor.fields());
            match sort.is_record() {
                true => format!("[{fields}]"),
                false => format!("{constructor:?} {{{fields}}}"),
            }
        });
        format!(".type {sort:?} = {definition}\n")
    };
    Sort::TERMS.map(declaration).concat()
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for stratum in &self.strata {
            writeln!(out)?;
            for &relation in &stratum.relations {
                self.declare(relation, out)?;
            }
            for rule in &stratum.rules {
                writeln!(out, "{}", self.rule_text(rule))?;
            }
            for Subsumption { dominated, dominating, conditions } in &stratum.subsumptions {
                let [dominated, dominating] = [dominated, dominating].map(|atom| self.atom(atom));
                writeln!(out, "{dominated} <= {dominating} :- {}.", self.conjunction(conditions))?;
            }
        }
        Ok(())
    }
}

impl Program {
    /// The name and the text of each fact file.
    pub fn fact_files(&self) -> impl Iterator<Item = (String, String)> {
        let inputs = self.relations.iter().enumerate().filter(|(_, relation)| relation.is_input);
        inputs.map(|(index, relation)| {
            let text = join(&relation.facts, "", |row| self.word_size.line(row) + "\n");
            (self.relation_name(index) + ".facts", text)
        })
    }

    /// The line that a rule is printed as.
    pub fn rule_text(&self, rule: &Rule) -> String {
        let heads = join(&rule.heads, ", ", |head| self.atom(head));
        let body = join(&rule.written_order, ", ", |&position| self.literal(&rule.body[position]));
        format!("{heads} :- {body}.")
    }

    fn declare(&self, index: usize, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, relation) = (self.relation_name(index), &self.relations[index]);
        let qualifier = match relation.qualifier {
            None => "",
            Some(Qualifier::Equivalence) => " eqrel",
            Some(Qualifier::Inline) => " inline",
            Some(Qualifier::Deletable) => " btree_delete",
        };
        writeln!(out, ".decl {name}({}){qualifier}", attributes(&relation.columns))?;
        if relation.is_output {
            writeln!(out, ".output {name}")?;
        }
        if relation.is_input {
            return writeln!(out, ".input {name}");
        }
        let mut facts = relation.facts.iter();
        facts.try_for_each(|row| writeln!(out, "{name}({}).", join(row.iter(), ", ", Value::text)))
    }

    fn conjunction(&self, literals: &[Literal]) -> String {
        join(literals, ", ", |literal| self.literal(literal))
    }

    fn literal(&self, literal: &Literal) -> String {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Not(atom) => format!("!{}", self.atom(atom)),
            Literal::Match { pattern, value } => format!("{pattern} = {value}"),
            Literal::Test(predicate, left, right) => match predicate {
                Predicate::Equal => format!("{left} = {right}"),
                Predicate::NotEqual => format!("{left} != {right}"),
                Predicate::Less => format!("{left} < {right}"),
                Predicate::LessOrEqual => format!("{left} <= {right}"),
                Predicate::Greater => format!("{left} > {right}"),
                Predicate::GreaterOrEqual => format!("{left} >= {right}"),
                Predicate::Contains => format!("contains({left}, {right})"),
                Predicate::Lacks => format!("!contains({left}, {right})"),
            },
            Literal::Range { variable, bounds } => format!("v{variable} = range({})", list(bounds)),
            Literal::Either(branches) => {
                format!("({})", join(branches, "; ", |branch| self.conjunction(branch)))
            }
            Literal::Aggregate(Aggregate { result, fold, target, body, .. }) => {
                let fold = format!("{fold:?}").to_lowercase();
                // After `min`, a parenthesis would start the functor's arguments.
                let target = match target {
                    Some(Expression::Call(functor, arguments)) => call(*functor, arguments),
                    _ => join(target, "", Expression::to_string),
                };
                format!("{result} = {fold} {target} : {{ {} }}", self.conjunction(body))
            }
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        format!("{}({})", self.relation_name(atom.relation), list(&atom.arguments))
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wildcard => write!(out, "_"),
            Self::Variable(variable) => write!(out, "v{variable}"),
            Self::Constant(value) => write!(out, "{}", value.text()),
            Self::Construct(constructor, fields) => {
                write!(out, "{}", constructor.around(fields.iter().map(Self::to_string)))
            }
            Self::Call(functor, arguments) => write!(out, "({})", call(*functor, arguments)),
        }
    }
}

impl Value {
    /// The value as it is written in a program.
    pub fn text(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Unsigned(number) => format!("{number}u"),
            Self::Float(bits) => match f64::from_bits(*bits) {
                whole if whole.fract() == 0.0 => format!("{whole:.1}"),
                float => float.to_string(),
            },
            Self::Symbol(text) => format!("{text:?}"),
            Self::Nil => "nil".to_owned(),
            Self::Term(constructor, fields) => constructor.around(fields.iter().map(Self::text)),
        }
    }
}

fn call(functor: Functor, arguments: &[Expression]) -> String {
    let infix = |operator| format!("{} {operator} {}", arguments[0], arguments[1]);
    let prefix = |name: &str| format!("{name}({})", list(arguments));
    match functor {
        Functor::Add => infix("+"),
        Functor::Subtract => infix("-"),
        Functor::Multiply => infix("*"),
        Functor::Divide => infix("/"),
        Functor::Remainder => infix("%"),
        Functor::BitAnd => infix("band"),
        Functor::BitOr => infix("bor"),
        Functor::BitXor => infix("bxor"),
        Functor::ShiftLeft => infix("bshl"),
        Functor::ShiftRight => infix("bshr"),
        Functor::Min => prefix("min"),
        Functor::Max => prefix("max"),
        Functor::Concatenate => prefix("cat"),
        Functor::Length => prefix("strlen"),
        Functor::Substring => prefix("substr"),
        Functor::Convert(Sort::Symbol) => prefix("to_string"),
        Functor::Convert(sort) => prefix(&format!("to_{}", type_name(sort))),
    }
}

fn attributes(sorts: &[Sort]) -> String {
    join(sorts.iter().enumerate(), ", ", |(index, &sort)| format!("c{index}: {}", type_name(sort)))
}

fn type_name(sort: Sort) -> String {
    let name = format!("{sort:?}");
    if sort.is_primitive() { name.to_lowercase() } else { name }
}

fn list(expressions: &[Expression]) -> String {
    join(expressions, ", ", Expression::to_string)
}

fn join<T>(
    items: impl IntoIterator<Item = T>,
    between: &str,
    text: impl Fn(T) -> String,
) -> String {
    Vec::from_iter(items.into_iter().map(text)).join(between)
}
