//! A pair form that a user types, such as `a * exp(-r / rho) - c / r^6`.

use std::f64::consts::PI;

use super::PairForm;
use crate::Dual;
use crate::recipe::FileUnits;

type Function = fn(Dual) -> Dual;

const FUNCTIONS: &[(&str, Function)] = &[
    ("exp", Dual::exp),
    ("ln", Dual::ln),
    ("log", Dual::ln),
    ("sqrt", Dual::sqrt),
    ("sin", Dual::sin),
    ("cos", Dual::cos),
    ("tanh", |x| x.chain(x.value.tanh(), 1.0 - x.value.tanh().powi(2))),
    ("erf", Dual::erf),
    ("erfc", Dual::erfc),
    ("abs", Dual::abs),
    ("step", |x| Dual::constant(f64::from(x.value >= 0.0))),
];

/// The most characters in a formula, which bounds the depth of recursion too.
const LONGEST: usize = 1000;

#[derive(Clone, Debug)]
pub struct Formula {
    expression: Expression,
    units: FileUnits,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormulaError {
    /// In bytes from the formula's start.
    pub offset: usize,
    pub message: String,
}

#[derive(Clone, Debug)]
enum Expression {
    Number(f64),
    Distance,
    Call(Function, Box<Self>),
    Operation(char, Box<[Self; 2]>),
}

impl Formula {
    /// `r` and the result are in `units`.
    pub fn new(text: &str, parameters: &[(&str, f64)], units: FileUnits) -> Result<Self, FormulaError> {
        let mut parser = Parser { text, rest: text, parameters };
        if text.len() > LONGEST {
            return parser.fail(format!("a formula may have {LONGEST} characters; use a table for more"));
        }
        let expression = parser.sum()?;
        match parser.peek() {
            None => Ok(Self { expression, units }),
            Some(other) => parser.fail(format!("expected one of + - * / ^ before `{other}`")),
        }
    }
}

impl PairForm for Formula {
    fn energy(&self, r: Dual) -> Dual {
        self.units.energy * self.expression.at(r / self.units.length)
    }
}

impl Expression {
    fn at(&self, r: Dual) -> Dual {
        match self {
            Self::Number(number) => Dual::constant(*number),
            Self::Distance => r,
            Self::Call(function, argument) => match argument.at(r) {
                // The slope of √0 would be 0 times infinity.
                x if x.slope == 0.0 => Dual::constant(function(x).value),
                x => function(x),
            },
            Self::Operation(operator, operands) => {
                let (a, b) = (operands[0].at(r), operands[1].at(r));
                match operator {
                    '+' => a + b,
                    '-' => a - b,
                    '*' => a * b,
                    '/' => a / b,
                    _ if b.slope == 0.0 => a.powf(b.value),
                    _ => (b * a.ln()).exp(),
                }
            }
        }
    }
}

type Parsed = Result<Expression, FormulaError>;

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    parameters: &'a [(&'a str, f64)],
}

impl Parser<'_> {
    fn fail<T>(&self, message: String) -> Result<T, FormulaError> {
        Err(FormulaError { offset: self.text.len() - self.rest.len(), message })
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn chain(&mut self, operators: [char; 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(operator) = self.peek().filter(|next| operators.contains(next)) {
            self.rest = &self.rest[1..];
            left = Expression::Operation(operator, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain(['+', '-'], |parser| parser.chain(['*', '/'], Self::signed_power))
    }

    fn signed_power(&mut self) -> Parsed {
        if self.take("-") {
            return Ok(Expression::Call(|x| -x, Box::new(self.signed_power()?)));
        }
        self.take("+");
        let base = self.atom()?;
        if self.take("^") || self.take("**") {
            return Ok(Expression::Operation('^', Box::new([base, self.signed_power()?])));
        }
        Ok(base)
    }

    fn atom(&mut self) -> Parsed {
        match self.peek() {
            Some('(') => {
                self.take("(");
                let inner = self.sum()?;
                if self.take(")") { Ok(inner) } else { self.fail("expected `)`".into()) }
            }
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            _ => self.fail("expected a number, a name or `(`".into()),
        }
    }

    fn number(&mut self) -> Parsed {
        let run = self.rest.bytes().take_while(|byte| b"0123456789.eE+-".contains(byte)).count();
        match (1..=run).rev().find_map(|end| Some((end, self.rest[..end].parse::<f64>().ok()?))) {
            Some((end, number)) if number.is_finite() => {
                self.rest = &self.rest[end..];
                Ok(Expression::Number(number))
            }
            _ => self.fail("this is not a finite number".into()),
        }
    }

    fn name(&mut self) -> Parsed {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let (name, rest) = self.rest.split_at(end);
        if rest.trim_start().starts_with('(') {
            let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
                let known: Vec<_> = FUNCTIONS.iter().map(|&(known, _)| known).collect();
                return self.fail(format!("there is no function `{name}`; there are {}", known.join(", ")));
            };
            self.rest = rest;
            return Ok(Expression::Call(function, Box::new(self.atom()?)));
        }
        let expression = match self.parameters.iter().chain(&[("pi", PI)]).find(|(known, _)| *known == name) {
            _ if name == "r" => Expression::Distance,
            Some(&(_, value)) => Expression::Number(value),
            None => return self.fail(format!("`{name}` has no value; give it among the parameters")),
        };
        self.rest = rest;
        Ok(expression)
    }
}
