//! Finds the solutions of a rule's goals in the finished model.
//!
//! The order is chosen as it goes: first whatever has at most one solution, then the atom or range
//! with the fewest, and a user's functor only when nothing else is left to reject its arguments.

use std::ops::ControlFlow::{self, Break, Continue};

use super::model::Model;
use super::tables::{Aggregate, Fold, Goal, Operand, Rule};
use super::{FloatSum, Solutions, Word, float, number, unsigned};
use crate::schema::Sort;

/// A range with more values than this waits for every atom.
const SHORT_RANGE: usize = 256;

/// Values for the variables of one rule.
#[derive(Clone)]
pub struct Solver<'a> {
    model: &'a Model<'a>,
    values: Vec<Option<Word>>,
    /// The variables that have values, in the order in which they got them.
    trail: Vec<usize>,
}

/// Takes a solution, and the goals that it leaves open for lack of values.
pub type Visit<'v, 'a> = &'v mut dyn FnMut(&Solver<'a>, &[&'static Goal]) -> ControlFlow<()>;

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model<'a>, rule: &Rule) -> Self {
        Self { model, values: vec![None; rule.variables.len()], trail: Vec::new() }
    }

    pub fn value(&self, operand: Operand) -> Option<Word> {
        match operand {
            Operand::Variable(variable) => self.values[variable],
            Operand::Constant(constant) => Some(self.model.run.constants[constant]),
        }
    }

    pub fn words(&self, operands: &[Operand]) -> Option<Vec<Word>> {
        operands.iter().map(|&operand| self.value(operand)).collect()
    }

    pub fn key(&self, operands: &[Operand]) -> Vec<Option<Word>> {
        operands.iter().map(|&operand| self.value(operand)).collect()
    }

    /// Gives the operand this value. False if it has another.
    pub fn unify(&mut self, operand: Operand, word: Word) -> bool {
        if let (Operand::Variable(variable), None) = (operand, self.value(operand)) {
            self.values[variable] = Some(word);
            self.trail.push(variable);
        }
        self.value(operand) == Some(word)
    }

    pub fn unify_key(&mut self, operands: &[Operand], key: &[Option<Word>]) -> bool {
        let mut pairs = operands.iter().zip(key);
        pairs.all(|(&operand, word)| word.is_none_or(|word| self.unify(operand, word)))
    }

    fn unify_all(&mut self, operands: &[Operand], words: &[Word]) -> bool {
        operands.iter().zip(words).all(|(&operand, &word)| self.unify(operand, word))
    }

    /// Leaves the variables as it found them.
    pub fn solve(&mut self, goals: Vec<&'static Goal>, visit: Visit<'_, 'a>) -> ControlFlow<()> {
        self.tentatively(|solver| solver.advance(goals, visit))
    }

    fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.trail.len();
        let outcome = work(self);
        self.trail.drain(mark..).for_each(|variable| self.values[variable] = None);
        outcome
    }

    fn advance(&mut self, mut goals: Vec<&'static Goal>, visit: Visit<'_, 'a>) -> ControlFlow<()> {
        loop {
            let mut checked = self.check_first(&goals, Some);
            if checked.is_none() {
                if let Some(position) = self.narrowest(&goals) {
                    let generator = goals.remove(position);
                    return self.generate(generator, &goals, visit);
                }
                checked = self.check_first(&goals, |goal| match goal {
                    Goal::Guarded(goal) => Some(goal),
                    _ => None,
                });
            }
            match checked {
                Some((position, true)) => _ = goals.remove(position),
                Some((_, false)) => return Continue(()),
                None => return visit(self, &goals),
            }
        }
    }

    /// Checks the first goal that `select` lets through and that is ready.
    fn check_first(
        &mut self,
        goals: &[&'static Goal],
        select: fn(&'static Goal) -> Option<&'static Goal>,
    ) -> Option<(usize, bool)> {
        let mut numbered = goals.iter().enumerate();
        numbered.find_map(|(position, goal)| Some((position, self.check(select(goal)?)?)))
    }

    /// Whether the goal holds, or `None` while it could have more solutions than one.
    fn check(&mut self, goal: &'static Goal) -> Option<bool> {
        let run = &self.model.run;
        Some(match *goal {
            Goal::Equal(left, right) => {
                let word = self.value(left).or(self.value(right))?;
                self.unify_all(&[left, right], &[word; 2])
            }
            Goal::Term(value, constructor, fields) => match self.value(value) {
                Some(term) => (run.values.fields(constructor, term))
                    .is_some_and(|words| self.unify_all(fields, words)),
                None => self.unify(value, run.worker.make(constructor, &self.words(fields)?)),
            },
            Goal::Sum(operands) => match operands.map(|operand| self.value(operand)) {
                [_, Some(left), Some(right)] => self.unify(operands[0], left.wrapping_add(right)),
                [Some(sum), _, Some(right)] => self.unify(operands[1], sum.wrapping_sub(right)),
                [Some(sum), Some(left), _] => self.unify(operands[2], sum.wrapping_sub(left)),
                _ => return None,
            },
            Goal::Call(result, function, arguments) => {
                function(run.worker, &self.words(arguments)?)
                    .is_some_and(|word| self.unify(result, word))
            }
            Goal::Test(test, [left, right]) => {
                test(run.worker, &[self.value(left)?, self.value(right)?]).is_some()
            }
            Goal::Range(result, sort, bounds, compared) => {
                range_has(sort, &self.words(bounds)?, compared, self.value(result)?)
            }
            Goal::Not(outer, body) => {
                self.words(outer)?;
                self.solve(body.iter().collect(), &mut |_, _| Break(())).is_continue()
            }
            Goal::Aggregate(aggregate) => (self.aggregate(aggregate, self.words(aggregate.outer)?))
                .is_some_and(|word| self.unify(aggregate.result, word)),
            Goal::Atom(..) | Goal::Guarded(_) | Goal::Counter => return None,
        })
    }

    fn narrowest(&self, goals: &[&'static Goal]) -> Option<usize> {
        let size = |goal: &Goal| match *goal {
            Goal::Atom(relation, arguments) => {
                Some(self.model.estimate(relation, &self.key(arguments)))
            }
            Goal::Range(_, sort, bounds, compared) => {
                let count =
                    range(sort, &self.words(bounds)?, compared).take(SHORT_RANGE + 1).count();
                Some(if count > SHORT_RANGE { usize::MAX } else { count })
            }
            _ => None,
        };
        let sizes = goals.iter().enumerate().filter_map(|(at, goal)| Some((size(goal)?, at)));
        sizes.min().map(|(_, position)| position)
    }

    fn generate(
        &mut self,
        generator: &Goal,
        rest: &[&'static Goal],
        visit: Visit<'_, 'a>,
    ) -> ControlFlow<()> {
        let mut go_on = |solver: &mut Self, operands: &[Operand], words: &[Word]| {
            solver.tentatively(|solver| match solver.unify_all(operands, words) {
                true => solver.advance(rest.to_vec(), visit),
                false => Continue(()),
            })
        };
        match *generator {
            Goal::Atom(relation, arguments) => {
                let (model, key) = (self.model, self.key(arguments));
                model.search(relation, &key, &mut |row| go_on(self, arguments, row))
            }
            Goal::Range(result, sort, bounds, compared) => {
                let bounds = self.words(bounds).expect("a range that has a size has its bounds");
                range(sort, &bounds, compared).try_for_each(|word| go_on(self, &[result], &[word]))
            }
            _ => unreachable!("only atoms and ranges have a size"),
        }
    }

    fn aggregate(&mut self, aggregate: &'static Aggregate, outer: Vec<Word>) -> Option<Word> {
        let group = (std::ptr::from_ref(aggregate), outer);
        let known = self.model.aggregates.borrow().get(&group).copied();
        known.unwrap_or_else(|| {
            let targets = self.targets(aggregate);
            let result = self.fold(&aggregate.fold, targets);
            self.model.aggregates.borrow_mut().insert(group, result);
            result
        })
    }

    fn targets(&mut self, aggregate: &'static Aggregate) -> Vec<Word> {
        let (mut seen, mut targets) = (Solutions::default(), Vec::new());
        let _ = self.solve(aggregate.body.iter().collect(), &mut |solution, _| {
            let named = aggregate.distinct.and_then(|distinct| solution.words(distinct));
            if named.is_none_or(|words| seen.is_new(&words)) {
                targets.extend(aggregate.target.map_or(Some(1), |target| solution.value(target)));
            }
            Continue(())
        });
        targets
    }

    fn fold(&self, fold: &Fold, targets: Vec<Word>) -> Option<Word> {
        let mut targets = targets.into_iter();
        match *fold {
            Fold::Sum => Some(targets.fold(0, Word::wrapping_add)),
            Fold::FloatSum | Fold::Mean => {
                let mut total = FloatSum::default();
                targets.for_each(|target| total.add(target));
                if let Fold::Mean = fold { total.mean() } else { Some(total.sum()) }
            }
            Fold::With(step, start) => {
                let start = start.map_or_else(|| targets.next(), |start| self.value(start))?;
                targets.try_fold(start, |total, next| step(self.model.run.worker, &[total, next]))
            }
        }
    }
}

fn range(sort: Sort, bounds: &[Word], compared: bool) -> Box<dyn Iterator<Item = Word>> {
    let (start, end, step) = (bounds[0], bounds[1], bounds.get(2).copied());
    match sort {
        Sort::Float => Box::new(float::range(start, end, step).compared(compared)),
        Sort::Unsigned => Box::new(unsigned::range(start, end, step)),
        _ => Box::new(number::range(start, end, step)),
    }
}

fn range_has(sort: Sort, bounds: &[Word], compared: bool, value: Word) -> bool {
    let (start, end, step) = (bounds[0], bounds[1], bounds.get(2).copied());
    match sort {
        Sort::Float => float::range(start, end, step).compared(compared).has(value),
        Sort::Unsigned => unsigned::range(start, end, step).has(value),
        _ => number::range(start, end, step).has(value),
    }
}
