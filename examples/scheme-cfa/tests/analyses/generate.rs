//! Random programs. The Scheme ones are well typed, so that a run gets far before any error.

use fastrand::Rng;

#[derive(Clone, PartialEq)]
enum Type {
    Number,
    Boolean,
    Procedure(Vec<Type>, Box<Type>),
    Pair(Box<Type>, Box<Type>),
    Vector(Box<Type>),
    Continuation(Box<Type>),
}

/// A closed term of the lambda calculus. It reuses few names, so that they often shadow each other.
pub fn lambda_term(seed: u64) -> String {
    fn term(random: &mut Rng, scope: &[char], depth: u32) -> String {
        let applies = depth > 0 && random.u32(..10) < if scope.is_empty() { 10 } else { 5 };
        if applies {
            format!("({} {})", term(random, scope, depth - 1), term(random, scope, depth - 1))
        } else if !scope.is_empty() && (depth == 0 || random.bool()) {
            scope[random.usize(..scope.len())].to_string()
        } else {
            abstraction(random, scope, depth)
        }
    }
    fn abstraction(random: &mut Rng, scope: &[char], depth: u32) -> String {
        let name = random.char('a'..='e');
        format!(
            "(lambda ({name}) {})",
            term(random, &[scope, &[name]].concat(), depth.saturating_sub(1))
        )
    }
    let random = &mut Rng::with_seed(seed);
    let (f, g) = (abstraction(random, &[], 3), abstraction(random, &['f'], 4));
    format!("((lambda (f) ((lambda (g) {}) {g})) {f})", term(random, &['f', 'g'], 5))
}

/// What a program uses besides the core forms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extra {
    Nothing,
    /// `case`, and comparisons of any two values.
    Case,
    /// The same programs, with the `cond` that each `case` stands for.
    Cond,
    /// The interpreter's `outside-` procedures.
    UnknownCode,
}

pub fn scheme_program(seed: u64, extra: Extra) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), extra, scope: Vec::new() };
    let wanted = generator.any_type(1);
    generator.with_definitions(&wanted, 5)
}

struct Generator {
    random: Rng,
    extra: Extra,
    /// The variable at index `i` is called `vi`.
    scope: Vec<Type>,
}

impl Generator {
    fn any_type(&mut self, depth: u32) -> Type {
        let choice = self.random.u32(..if depth == 0 { 2 } else { 7 });
        let count = self.random.usize(..3);
        let mut part = || self.any_type(depth - 1);
        match choice {
            0 => Type::Number,
            1 => Type::Boolean,
            2 => Type::Pair(Box::new(part()), Box::new(part())),
            3 => Type::Vector(Box::new(part())),
            _ => Type::Procedure((0..count).map(|_| part()).collect(), Box::new(part())),
        }
    }

    fn variable(&mut self, fits: impl Fn(&Type) -> bool) -> Option<(String, Type)> {
        let candidates: Vec<_> =
            self.scope.iter().enumerate().filter(|(_, found)| fits(found)).collect();
        self.random.choice(candidates).map(|(index, found)| (format!("v{index}"), found.clone()))
    }

    /// Returns the names of the new variables, and what `inside` made in their scope.
    fn binding(
        &mut self,
        types: &[Type],
        inside: impl FnOnce(&mut Self) -> String,
    ) -> (String, String) {
        let outer = self.scope.len();
        self.scope.extend_from_slice(types);
        let names: Vec<_> = (outer..self.scope.len()).map(|index| format!("v{index}")).collect();
        let text = inside(self);
        self.scope.truncate(outer);
        (names.join(" "), text)
    }

    fn with_definitions(&mut self, wanted: &Type, count: u32) -> String {
        if count == 0 {
            // Reading each variable after the effects shows whether an assignment was lost.
            let reads: String =
                (0..self.scope.len()).map(|index| format!("(let ((seen v{index})) 0)")).collect();
            let effects: String = (0..4).map(|_| self.effect(2) + " ").collect();
            return format!("{effects}{reads} {}", self.expression(wanted, 4));
        }
        let defined = self.any_type(2);
        let source = self.expression(&defined, 3);
        let (name, rest) =
            self.binding(&[defined], |this| this.with_definitions(wanted, count - 1));
        format!("(let (({name} {source}))\n{rest})")
    }

    fn expression(&mut self, wanted: &Type, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.simple(wanted, 0) };
        let made = match self.random.u32(..16) {
            0..=4 => self.call(wanted, depth),
            5 | 6 => self.read(wanted),
            7 => Some(self.capture(wanted, depth)),
            8 => self.jump(depth),
            9 | 10 => {
                Some(format!("(begin {} {})", self.effect(depth), self.expression(wanted, depth)))
            }
            11 => Some(self.choose(wanted, depth)),
            12 => Some(self.bind(wanted, depth)),
            13 | 14 => match self.extra {
                Extra::Nothing => None,
                Extra::Case | Extra::Cond if self.random.bool() => {
                    Some(self.compare(wanted, depth))
                }
                Extra::Case | Extra::Cond => Some(self.case(wanted, depth)),
                Extra::UnknownCode => Some(self.through_unknown_code(wanted, depth)),
            },
            _ => None,
        };
        made.unwrap_or_else(|| self.simple(wanted, depth))
    }

    fn expressions(&mut self, types: &[Type], depth: u32) -> String {
        types.iter().map(|wanted| self.expression(wanted, depth)).collect::<Vec<_>>().join(" ")
    }

    /// A variable, or a new value.
    fn simple(&mut self, wanted: &Type, depth: u32) -> String {
        if let (Some((name, _)), 1..) =
            (self.variable(|found| found == wanted), self.random.u32(..3))
        {
            return name;
        }
        match wanted {
            Type::Number if depth == 0 => self.random.u32(..10).to_string(),
            Type::Number => {
                format!("(+ {})", self.expressions(&[Type::Number, Type::Number], depth))
            }
            Type::Boolean if depth == 0 => if self.random.bool() { "#t" } else { "#f" }.to_owned(),
            Type::Boolean if self.random.bool() => {
                format!("(< {})", self.expressions(&[Type::Number, Type::Number], depth))
            }
            Type::Boolean => {
                let tests = ["not", "pair?", "vector?", "procedure?", "number?", "boolean?"];
                let (test, subject) = (tests[self.random.usize(..tests.len())], self.any_type(1));
                format!("({test} {})", self.expression(&subject, depth))
            }
            Type::Pair(first, rest) => {
                format!("(cons {} {})", self.expression(first, depth), self.expression(rest, depth))
            }
            Type::Vector(item) if self.random.bool() => {
                format!("(make-vector 2 {})", self.expression(item, depth))
            }
            Type::Vector(item) => format!(
                "(vector {} {})",
                self.expression(item, depth),
                self.expression(item, depth)
            ),
            Type::Procedure(parameters, result) => self.procedure(parameters, result, depth),
            Type::Continuation(_) => {
                self.variable(|found| found == wanted).expect("only a variable wants one").0
            }
        }
    }

    fn procedure(&mut self, parameters: &[Type], result: &Type, depth: u32) -> String {
        let (names, body) = self.binding(parameters, |this| {
            let effect = if depth > 0 { this.effect(depth - 1) } else { String::new() };
            format!("{effect} {}", this.expression(result, depth))
        });
        match self.random.u32(..6) {
            0 => format!("(lambda all (apply (lambda ({names}) {body}) all))"),
            _ => format!("(lambda ({names}) {body})"),
        }
    }

    fn call(&mut self, wanted: &Type, depth: u32) -> Option<String> {
        let callee = self
            .variable(|found| matches!(found, Type::Procedure(_, result) if **result == *wanted));
        let (name, Type::Procedure(parameters, _)) = callee? else { return None };
        let operands = self.expressions(&parameters, depth);
        Some(match (self.random.u32(..8), parameters.len()) {
            (0, _) => format!("(apply {name} (list {operands}))"),
            (1, _) => format!("(apply {name} {operands} '())"),
            (2, 1) => format!("(car (map {name} (list {operands})))"),
            _ => format!("({name} {operands})"),
        })
    }

    fn read(&mut self, wanted: &Type) -> Option<String> {
        let (name, found) = self.variable(|found| match found {
            Type::Pair(first, rest) => **first == *wanted || **rest == *wanted,
            Type::Vector(item) => **item == *wanted,
            _ => false,
        })?;
        Some(match found {
            Type::Pair(first, _) if *first == *wanted => format!("(car {name})"),
            Type::Pair(..) => format!("(cdr {name})"),
            _ => format!("(vector-ref {name} {})", self.random.u32(..2)),
        })
    }

    /// A lambda that holds the continuation may outlive the `call/cc`, and so enter it again.
    fn capture(&mut self, wanted: &Type, depth: u32) -> String {
        let continuation = Type::Continuation(Box::new(wanted.clone()));
        let (name, body) = self.binding(&[continuation], |this| {
            let early =
                this.random.bool().then(|| this.jump(depth)).flatten().unwrap_or("0".to_owned());
            format!(
                "(when {} {early}) {}",
                this.expression(&Type::Boolean, 1),
                this.expression(wanted, depth)
            )
        });
        format!("(call/cc (lambda ({name}) {body}))")
    }

    fn jump(&mut self, depth: u32) -> Option<String> {
        let (name, Type::Continuation(wanted)) =
            self.variable(|found| matches!(found, Type::Continuation(_)))?
        else {
            return None;
        };
        Some(format!("({name} {})", self.expression(&wanted, depth)))
    }

    fn choose(&mut self, wanted: &Type, depth: u32) -> String {
        format!(
            "(if {})",
            self.expressions(&[Type::Boolean, wanted.clone(), wanted.clone()], depth)
        )
    }

    fn datum(&mut self) -> &'static str {
        self.random.choice(["a", "b", "0", "1", "2", "#t", "#f", "()"]).unwrap()
    }

    /// An expression of any type, and often one of the data that `case` looks for.
    fn key(&mut self, depth: u32) -> String {
        match self.random.u32(..3) {
            0 => format!("'{}", self.datum()),
            1 => {
                let test = self.expression(&Type::Boolean, depth);
                format!("(if {test} '{} '{})", self.datum(), self.datum())
            }
            _ => {
                let any = self.any_type(1);
                self.expression(&any, depth)
            }
        }
    }

    fn case(&mut self, wanted: &Type, depth: u32) -> String {
        let key = self.key(depth);
        let mut clauses = String::new();
        for _ in 0..2 {
            let (one, other, body) = (self.datum(), self.datum(), self.expression(wanted, depth));
            clauses += &match self.extra {
                Extra::Case => format!("(({one} {other}) {body})"),
                _ => format!("((or (eqv? key '{one}) (eqv? key '{other})) {body})"),
            };
        }
        clauses += &format!("(else {})", self.expression(wanted, depth));
        match self.extra {
            Extra::Case => format!("(case {key} {clauses})"),
            _ => format!("(let ((key {key})) (cond {clauses}))"),
        }
    }

    fn compare(&mut self, wanted: &Type, depth: u32) -> String {
        let (test, one) = (self.random.choice(["eq?", "eqv?"]).unwrap(), self.key(depth));
        let other = if self.random.bool() { "one".to_owned() } else { self.key(depth) };
        let branches = self.expressions(&[wanted.clone(), wanted.clone()], depth);
        format!("(if (let ((one {one})) ({test} one {other})) {branches})")
    }

    /// `begin` shows that an operator is no macro, so that it gets only a procedure's powers.
    fn through_unknown_code(&mut self, wanted: &Type, depth: u32) -> String {
        let (value, key) = (self.expression(wanted, depth), self.random.u32(..1000));
        let parameter = [self.any_type(1)];
        let argument = self.expression(&parameter[0], depth);
        let callee =
            self.expression(&Type::Procedure(parameter.into(), wanted.clone().into()), depth);
        let keep = |kept| format!("((begin outside-keep) {key} {kept})");
        match self.random.u32(..10) {
            0 => format!("(outside-identity {value})"),
            1 => format!("(begin {} (outside-fetch {key}))", keep(&value)),
            2 => format!("((begin outside-call) {callee} {argument})"),
            3 => format!("((begin outside-call-second) (list 0 {callee}) {argument})"),
            4 => format!("(begin {} ((begin outside-call-kept) {key} {argument}))", keep(&callee)),
            5 => format!(
                "(let ((cell (list 0))) ((begin outside-set-car!) cell {value}) (car cell))"
            ),
            6 => format!(
                "(let ((cell (outside-list 0))) (set-car! cell {callee}) ((car cell) {argument}))"
            ),
            7 => format!("(call/cc (lambda (k) ((begin outside-call) k {value}) (error)))"),
            8 => format!("(apply {callee} ((begin outside-list) {argument}))"),
            _ => format!(
                "(let ((cell (vector 0))) {} (vector-set! (outside-fetch {key}) 0 {value}) (vector-ref cell 0))",
                keep(&"cell".to_owned())
            ),
        }
    }

    /// Binds a new variable by `let`, or as the state of a short loop.
    fn bind(&mut self, wanted: &Type, depth: u32) -> String {
        let bound = [self.any_type(2)];
        let source = self.expression(&bound[0], depth);
        let (name, body) = self.binding(&bound, |this| this.expression(wanted, depth));
        if self.random.bool() {
            return format!("(let (({name} {source})) {body})");
        }
        let (_, step) = self.binding(&bound, |this| this.expression(&bound[0], depth));
        format!("(do ((i 0 (+ i 1)) ({name} {source} {step})) ((= i 2) {body}))")
    }

    fn effect(&mut self, depth: u32) -> String {
        let Some((name, found)) = self.variable(|_| true) else { return "0".to_owned() };
        match (&found, self.random.u32(..4)) {
            (Type::Procedure(parameters, _), 1..) => {
                format!("({name} {})", self.expressions(parameters, depth))
            }
            (Type::Pair(first, _), 1) => {
                format!("(set-car! {name} {})", self.expression(first, depth))
            }
            (Type::Pair(_, rest), 2) => {
                format!("(set-cdr! {name} {})", self.expression(rest, depth))
            }
            (Type::Vector(item), 1..) => {
                format!("(vector-set! {name} 1 {})", self.expression(item, depth))
            }
            _ => format!("(set! {name} {})", self.expression(&found, depth)),
        }
    }
}
