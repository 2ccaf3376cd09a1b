//! Flattens an expression into goals and a variable, and says what its operators ask of types.

use std::rc::Rc;

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{
    Builtin, ConstantId, ConstructorId, Function, FunctorId, GoalKind, INTEGERS, NUMBERS, Operand,
    Sort, Typing, VariableId,
};

use super::Lowering;
use super::clause::{Clause, Level, equal, operands};
use super::infer::{Deferred, Reason};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::front::ast::{Expression, ExpressionKind, Name, Operator};
use crate::front::types::Type;

pub enum Literal {
    Number(Rc<str>),
    Symbol(Rc<[u8]>),
    Bits(u64),
}

/// Where an expression stands, which decides what `_` may mean in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// It is matched against a value.
    Pattern,
    /// It is matched against the rows of a negated atom.
    Negated,
    /// One side of a constraint, whose fields are patterns.
    Compared,
    Head,
    /// An argument of a functor.
    Computed,
}

/// An operator with its flattened arguments.
pub struct Application<'a> {
    pub result: VariableId,
    pub arguments: &'a [(VariableId, Span)],
    pub span: Span,
}

impl Application<'_> {
    fn variables(&self) -> Vec<VariableId> {
        self.arguments.iter().map(|&(variable, _)| variable).collect()
    }

    fn call(&self, function: Function) -> GoalKind {
        GoalKind::Call {
            result: Operand::Variable(self.result),
            function,
            arguments: operands(&self.variables()),
        }
    }

    fn term(&self, constructor: ConstructorId) -> GoalKind {
        GoalKind::Term {
            value: Operand::Variable(self.result),
            constructor,
            fields: operands(&self.variables()),
        }
    }
}

impl Clause<'_, '_> {
    pub fn expression(
        &mut self,
        level: &mut Level,
        expression: &Expression,
        position: Position,
    ) -> VariableId {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Variable(name) => self.named(level, name, span),
            ExpressionKind::Wildcard => self.wildcard(span, position),
            ExpressionKind::Number(text) => {
                let sorts = if text.contains('.') {
                    &[Sort::Float]
                } else if text.ends_with('u') {
                    &[Sort::Unsigned]
                } else {
                    NUMBERS
                };
                self.typed_constant(level, Literal::Number(text.clone()), sorts, span)
            }
            ExpressionKind::Symbol(bytes) => {
                self.typed_constant(level, Literal::Symbol(bytes.clone()), &[Sort::Symbol], span)
            }
            ExpressionKind::Nil => {
                let value = self.constant(level, Literal::Bits(0), span);
                self.classes.deferred.push(Deferred::Record { value, fields: None, span });
                value
            }
            ExpressionKind::Apply(operator, arguments) => {
                self.apply(level, operator, arguments, span, position)
            }
            ExpressionKind::Aggregate(aggregate) => self.aggregate(level, aggregate, span),
        }
    }

    pub fn named(&mut self, level: &mut Level, name: &Rc<str>, span: Span) -> VariableId {
        self.context.size += 1;
        *level.names.entry(name.clone()).or_insert_with(|| self.fresh(Some(name), span))
    }

    fn wildcard(&mut self, span: Span, position: Position) -> VariableId {
        let variable = self.fresh(None, span);
        let place = match position {
            Position::Pattern => return variable,
            Position::Negated => {
                self.negated_patterns.push(variable);
                return variable;
            }
            Position::Compared => "as a side of a constraint",
            Position::Head => "in a head",
            Position::Computed => "as an argument of a functor",
        };
        self.is_broken = true;
        let error = Diagnostic::new(Code::MisplacedWildcard, format!("`_` cannot stand {place}"))
            .at(span, "a value is needed here");
        self.error(error.note(
            "`_` matches any value in an atom of the body or in a field, but it has none of \
             its own",
        ));
        variable
    }

    pub fn constant(&mut self, level: &mut Level, literal: Literal, span: Span) -> VariableId {
        let variable = self.fresh(None, span);
        self.literals.insert(variable, literal);
        level.push(GoalKind::Equal(
            Operand::Variable(variable),
            Operand::Constant(ConstantId::new(0)),
        ));
        variable
    }

    fn typed_constant(
        &mut self,
        level: &mut Level,
        literal: Literal,
        sorts: &[Sort],
        span: Span,
    ) -> VariableId {
        let variable = self.constant(level, literal, span);
        self.restrict(variable, &Type::any(sorts), span, Reason::Value);
        variable
    }

    fn apply(
        &mut self,
        level: &mut Level,
        operator: &Operator,
        written: &[Expression],
        span: Span,
        position: Position,
    ) -> VariableId {
        let inner = match operator {
            Operator::Record | Operator::Branch(_) if position == Position::Compared => {
                Position::Pattern
            }
            Operator::Record | Operator::Branch(_) | Operator::Cast(_) => position,
            _ => Position::Computed,
        };
        let arguments: Vec<_> = written
            .iter()
            .map(|argument| (self.expression(level, argument, inner), argument.span))
            .collect();
        let applied = Application { result: self.fresh(None, span), arguments: &arguments, span };
        if inner == Position::Negated {
            self.negated_patterns.push(applied.result);
        }
        let done = match operator {
            Operator::Builtin(builtin) => self.builtin(level, *builtin, &applied, position),
            Operator::Range => self.range(level, &applied),
            Operator::Functor(name) => {
                let functor = self.context.declared.find_functor(name, self.context.report);
                functor.and_then(|functor| self.call_functor(level, functor, &applied))
            }
            Operator::Branch(name) => self.branch(level, name, &applied),
            Operator::Cast(name) => self.cast(level, name, &applied),
            Operator::Record => {
                self.classes.deferred.push(Deferred::Record {
                    value: applied.result,
                    fields: Some(arguments.clone()),
                    span,
                });
                level.push(applied.term(ConstructorId::new(0)));
                Some(())
            }
        };
        self.is_broken |= done.is_none();
        applied.result
    }

    /// `None`, after an error, unless the application has as many arguments as `wanted` says.
    fn check_arity(
        &mut self,
        applied: &Application,
        name: &str,
        wanted: (usize, &str),
        declared: Option<Span>,
    ) -> Option<()> {
        if applied.arguments.len() == wanted.0 {
            return Some(());
        }
        let error = Diagnostic::new(
            Code::WrongArity,
            format!("`{name}` has {}", counted(wanted.0, wanted.1)),
        )
        .at(applied.span, format!("{} here", counted(applied.arguments.len(), "argument")));
        self.error(
            declared.into_iter().fold(error, |error, span| error.beside(span, "declared here")),
        );
        None
    }

    fn builtin(
        &mut self,
        level: &mut Level,
        builtin: Builtin,
        applied: &Application,
        position: Position,
    ) -> Option<()> {
        let name = builtin.spelling();
        if self.context.rule.body.is_none() && builtin.is_counter() {
            let error =
                Diagnostic::new(Code::MisplacedCounter, format!("a fact cannot use `{name}()`"));
            self.error(error.at(applied.span, "this is not a constant"));
        }
        match builtin.typing() {
            Typing::Uniform(count, sorts) => {
                self.check_arity(applied, name, (count, "parameter"), None)?;
                self.uniform(applied, sorts, name);
            }
            Typing::List(sorts) => self.uniform(applied, sorts, name),
            // Soufflé lets a head take a counter as either kind of integer.
            Typing::Fixed([], _) if position == Position::Head && applied.arguments.is_empty() => {
                self.uniform(applied, INTEGERS, name)
            }
            Typing::Fixed(parameters, result) => {
                self.restrict(applied.result, &Type::any(&[result]), applied.span, Reason::Value);
                self.check_arity(applied, name, (parameters.len(), "parameter"), None)?;
                for (&(argument, span), sorts) in
                    applied.arguments.iter().zip(parameters).filter(|(_, sorts)| !sorts.is_empty())
                {
                    self.classes.operations.push((argument, Type::any(sorts), span, name));
                }
            }
        }
        let function = Function::Builtin(builtin, Sort::Number);
        match (builtin, applied.arguments) {
            // The core rules' `min` and `max` take two arguments.
            (Builtin::Min | Builtin::Max, [first, middle @ .., last]) => {
                let mut so_far = *first;
                for argument in middle {
                    let result = self.fresh(None, applied.span);
                    self.unify([result, applied.result], applied.span, name);
                    level.push(
                        Application { result, arguments: &[so_far, *argument], ..*applied }
                            .call(function),
                    );
                    so_far.0 = result;
                }
                level.push(Application { arguments: &[so_far, *last], ..*applied }.call(function));
            }
            _ => level.push(applied.call(function)),
        }
        Some(())
    }

    fn uniform(&mut self, applied: &Application, sorts: &[Sort], operator: &'static str) {
        self.restrict(applied.result, &Type::any(sorts), applied.span, Reason::Value);
        for &(argument, span) in applied.arguments {
            self.classes.operations.push((argument, Type::any(sorts), span, operator));
            self.classes.deferred.push(Deferred::SameSort {
                argument,
                result: applied.result,
                span,
                operator,
            });
        }
    }

    fn range(&mut self, level: &mut Level, applied: &Application) -> Option<()> {
        if !(2..=3).contains(&applied.arguments.len()) {
            let error = Diagnostic::new(
                Code::WrongArity,
                "`range` takes a start, an end and perhaps a step",
            );
            self.error(error.at(
                applied.span,
                format!("{} here", counted(applied.arguments.len(), "argument")),
            ));
            return None;
        }
        self.uniform(applied, NUMBERS, "range");
        level.push(GoalKind::Range {
            result: Operand::Variable(applied.result),
            sort: Sort::Number,
            bounds: operands(&applied.variables()),
            compared: false,
        });
        Some(())
    }

    pub fn call_functor(
        &mut self,
        level: &mut Level,
        functor: FunctorId,
        applied: &Application,
    ) -> Option<()> {
        let declared = self.context.declared.program.functors[functor].clone();
        self.restrict_to_slot(applied.result, applied.span, Reason::Result(functor), false);
        self.check_arity(
            applied,
            &declared.name,
            (declared.parameters.len(), "parameter"),
            Some(declared.span),
        )?;
        for (index, &(argument, span)) in applied.arguments.iter().enumerate() {
            self.restrict_to_slot(argument, span, Reason::Parameter(functor, index), false);
        }
        level.push(applied.call(Function::User(functor)));
        Some(())
    }

    fn branch(&mut self, level: &mut Level, name: &Name, applied: &Application) -> Option<()> {
        let Lowering { declared, report, scope, .. } = &mut *self.context;
        let Some(&(constructor, declared_at)) = scope.find_type(&name.text, &declared.branch_names)
        else {
            let how = if declared.functor_names.contains_key(&*name.text) {
                &format!("the functor of this name is called as `@{name}(…)`")
            } else {
                "declare it in an algebraic data type: `.type T = A { x: number } | B {}`"
            };
            report.unknown(
                (Code::UnknownBranch, "branch", how),
                name,
                scope.visible(&declared.branch_names),
            );
            return None;
        };
        let fields = declared.constructors[constructor].parameters.len();
        self.restrict_to_slot(applied.result, applied.span, Reason::Branch(constructor), false);
        self.check_arity(applied, &name.text, (fields, "field"), Some(declared_at))?;
        for (index, &(argument, span)) in applied.arguments.iter().enumerate() {
            self.restrict_to_slot(argument, span, Reason::Field(constructor, index), false);
        }
        level.push(applied.term(constructor));
        Some(())
    }

    fn cast(&mut self, level: &mut Level, name: &Name, applied: &Application) -> Option<()> {
        let (value, span) = applied.arguments[0];
        let target =
            self.context.declared.slot(name, &self.context.scope, self.context.report).declared?;
        self.restrict(applied.result, &target, applied.span, Reason::Value);
        if self.literals.contains_key(&value) {
            self.restrict(value, &target, span, Reason::Cast);
        }
        self.casts.insert(applied.result);
        self.classes.fallbacks.push((value, target));
        level.push(equal(applied.result, value));
        Some(())
    }
}
