//! Random expressions and patterns over the variables of a body.

use super::body::Body;
use crate::reference::{Expression, Functor, Literal, Predicate, Sort, Value};

impl Body<'_> {
    /// A bound variable if there is one of this sort. Recent ones are likelier, which makes chains.
    pub fn bound_variable(&mut self, sort: Sort) -> Option<Expression> {
        let fitting = self.bound.iter().filter(|(_, found)| *found == sort);
        let fitting = Vec::from_iter(fitting.map(|&(variable, _)| variable));
        let newest = fitting.last().copied().filter(|_| self.dice().chance(30));
        newest.or_else(|| self.dice().pick_any(fitting)).map(Expression::Variable)
    }

    /// Mostly a bound variable, and otherwise something computed from them.
    pub fn operand(&mut self, sort: Sort) -> Expression {
        match self.bound_variable(sort) {
            Some(variable) if self.dice().chance(85) => variable,
            _ => self.computed(sort),
        }
    }

    pub fn constant(&mut self, sort: Sort) -> Expression {
        Expression::Constant(self.dice().value(sort))
    }

    /// An expression that is not just a variable, and that cannot fail.
    pub fn computed(&mut self, sort: Sort) -> Expression {
        if !sort.is_primitive() {
            let constructor = self.dice().pick(sort.constructors());
            let fields = constructor.fields().iter().map(|&sort| self.leaf(sort));
            return Expression::Construct(constructor, fields.collect());
        }
        match self.bound_variable(sort) {
            Some(variable) if self.dice().chance(85) => {
                let once = self.operation(sort, variable);
                if self.dice().chance(20) { self.operation(sort, once) } else { once }
            }
            _ => self.conversion(sort).unwrap_or_else(|| self.constant(sort)),
        }
    }

    fn leaf(&mut self, sort: Sort) -> Expression {
        let variable = self.bound_variable(sort).filter(|_| self.dice().chance(90));
        variable.unwrap_or_else(|| self.constant(sort))
    }

    /// A functor applied to `first`. No operation on floats here can give a negative zero.
    pub fn operation(&mut self, sort: Sort, first: Expression) -> Expression {
        use Functor::*;
        let functor = self.dice().pick(match sort {
            Sort::Symbol => &[Concatenate, Concatenate, Substring, Min, Max],
            Sort::Float => &[Add, Subtract, Multiply, Divide, Min, Max],
            _ => &[
                Add, Add, Add, Add, Subtract, Subtract, Subtract, Multiply, Divide, Remainder,
                BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight, Min, Max,
            ],
        });
        let second = match functor {
            Substring => {
                let [start, length] = [0, self.dice().between(1, 3) as i64].map(Value::Number);
                let bounds = [start, length].map(Expression::Constant);
                return Expression::Call(Substring, [&[first], &bounds[..]].concat());
            }
            Concatenate | Min | Max => self.leaf(sort),
            Add | Subtract | BitXor | ShiftLeft if self.dice().chance(30) => self.leaf(sort),
            _ => Expression::Constant(self.dice().small(sort)),
        };
        let is_swapped = matches!(functor, Add | Subtract) && self.dice().chance(25);
        Expression::Call(
            functor,
            if is_swapped { vec![second, first] } else { vec![first, second] },
        )
    }

    /// A value of a primitive sort that is made from a variable of another.
    fn conversion(&mut self, sort: Sort) -> Option<Expression> {
        let (functor, from) = match sort {
            Sort::Number if self.dice().chance(50) => (Functor::Length, Sort::Symbol),
            Sort::Number => (Functor::Convert(sort), Sort::Unsigned),
            _ => (Functor::Convert(sort), Sort::Number),
        };
        Some(Expression::Call(functor, vec![self.bound_variable(from)?]))
    }

    /// A division by a variable, whose guard is added to the body.
    pub fn guarded_division(&mut self, sort: Sort) -> Option<Expression> {
        let divisor = self.bound_variable(sort)?;
        // A signed division also fails for the least number and -1.
        let (predicate, bound) = match sort {
            Sort::Unsigned => (Predicate::NotEqual, 0),
            Sort::Number => self.dice().pick(&[(Predicate::Greater, 0), (Predicate::Less, -1)]),
            _ => return None,
        };
        let bound = Expression::Constant(self.dice().word_size.numeric(sort, bound));
        self.literals.push(Literal::Test(predicate, divisor.clone(), bound));
        let functor = self.dice().pick(&[Functor::Divide, Functor::Remainder]);
        Some(Expression::Call(functor, vec![self.leaf(sort), divisor]))
    }

    /// A pattern that fits many values. Only with `binds` does it have new variables.
    pub fn loose_pattern(&mut self, sort: Sort, binds: bool) -> Expression {
        if !sort.is_primitive() && self.dice().chance(25) {
            self.term_pattern(sort, binds, 0)
        } else if binds && self.dice().chance(85) {
            Expression::Variable(self.bind(sort))
        } else {
            Expression::Wildcard
        }
    }

    /// A pattern that depends on what is bound, or else on a constant.
    pub fn tight_pattern(&mut self, sort: Sort, binds: bool) -> Expression {
        match self.bound_variable(sort) {
            Some(variable) if self.dice().chance(75) => variable,
            _ if self.dice().chance(20) => self.constant(sort),
            _ if sort.is_primitive() || self.dice().chance(30) => self.computed(sort),
            _ => self.term_pattern(sort, binds, 1),
        }
    }

    /// A constructor with patterns for fields, of which about `tight` are tight.
    pub fn term_pattern(&mut self, sort: Sort, binds: bool, tight: usize) -> Expression {
        let constructor = self.dice().pick(sort.constructors());
        Expression::Construct(constructor, self.patterns(constructor.fields(), binds, tight))
    }

    /// Patterns for columns or fields. The tight ones go where a bound variable can be joined.
    pub fn patterns(&mut self, sorts: &[Sort], binds: bool, tight: usize) -> Vec<Expression> {
        let mut positions = Vec::from_iter(0..sorts.len());
        self.dice().shuffle(&mut positions);
        if self.dice().chance(85) {
            positions.sort_by_key(|&position| !self.can_join(sorts[position]));
        }
        positions.truncate(tight);
        let pattern = |(position, &sort)| match positions.contains(&position) {
            true => self.tight_pattern(sort, binds),
            false => self.loose_pattern(sort, binds),
        };
        sorts.iter().enumerate().map(pattern).collect()
    }

    /// Whether a bound variable has this sort, or the sort of one of its fields.
    fn can_join(&self, sort: Sort) -> bool {
        let fields = sort.constructors().iter().flat_map(|constructor| constructor.fields());
        fields.chain([&sort]).any(|wanted| self.bound.iter().any(|(_, found)| found == wanted))
    }
}
