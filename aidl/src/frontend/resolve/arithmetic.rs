//! The operators of constant expressions, which follow C++ with overflow as an error.

use crate::frontend::syntax::ast::Scalar;

/// A message and a hint.
pub type Refusal = (&'static str, &'static str);

const OVERFLOW: Refusal =
    ("this overflows", "an expression is an `int` unless an operand is a `long`, as in `1L << 40`");
const OPERAND: Refusal = (
    "this operator does not take such an operand",
    "operators take integers and booleans; `+` also joins strings, and a float can have a sign",
);

#[derive(Clone, Copy)]
struct Integer {
    /// Wide enough for the result of any operator.
    value: i128,
    bits: u32,
}

impl Integer {
    fn from(scalar: &Scalar) -> Result<Self, Refusal> {
        match *scalar {
            Scalar::Boolean(value) => Ok(Self { value: value.into(), bits: 32 }),
            Scalar::Int(value) => Ok(Self { value: value.into(), bits: 32 }),
            Scalar::Long(value) => Ok(Self { value: value.into(), bits: 64 }),
            _ => Err(OPERAND),
        }
    }

    fn narrow(self) -> Result<Scalar, Refusal> {
        match self.bits {
            32 => self.value.try_into().map(Scalar::Int).or(Err(OVERFLOW)),
            _ => self.value.try_into().map(Scalar::Long).or(Err(OVERFLOW)),
        }
    }
}

pub fn unary(operator: &str, operand: &Scalar) -> Result<Scalar, Refusal> {
    match (operator, operand) {
        ("+", Scalar::Float(_)) => return Ok(operand.clone()),
        ("-", Scalar::Float(value)) => return Ok(Scalar::Float(-value)),
        (_, Scalar::Symbolic(text)) => {
            return Ok(Scalar::Symbolic(format!("{operator}{text}").into()));
        }
        ("~", Scalar::Boolean(_)) => return Err(("`~` does not take a boolean", "use `!`")),
        _ => {}
    }
    let Integer { value, bits } = Integer::from(operand)?;
    let value = match operator {
        "!" => return Ok(Scalar::Boolean(value == 0)),
        "-" => -value,
        "~" => !value,
        _ => value,
    };
    Integer { value, bits }.narrow()
}

pub fn binary(operator: &str, left: &Scalar, right: &Scalar) -> Result<Scalar, Refusal> {
    if matches!(left, Scalar::Symbolic(_)) || matches!(right, Scalar::Symbolic(_)) {
        return Ok(Scalar::Symbolic(
            format!("({} {operator} {})", spell(left), spell(right)).into(),
        ));
    }
    if let ("+", Scalar::String(left), Scalar::String(right)) = (operator, left, right) {
        return Ok(Scalar::String([&**left, right].concat().into()));
    }
    let (left, right) = (Integer::from(left)?, Integer::from(right)?);
    let (a, b, bits) = (left.value, right.value, left.bits.max(right.bits));
    let value = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" | "%" if b == 0 => return Err(("this divides by zero", "change the divisor")),
        "/" => a / b,
        "%" => a % b,
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => shift_left(a, b, bits)?,
        ">>" => shift_left(a, -b, bits)?,
        _ => return Ok(Scalar::Boolean(compare(operator, a, b))),
    };
    Integer { value, bits }.narrow()
}

fn compare(operator: &str, a: i128, b: i128) -> bool {
    match operator {
        "&&" => a != 0 && b != 0,
        "||" => a != 0 || b != 0,
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        _ => a >= b,
    }
}

/// A negative distance shifts right. A bit may move into the sign, as in `1 << 31`, but no further.
fn shift_left(value: i128, distance: i128, bits: u32) -> Result<i128, Refusal> {
    if value < 0 {
        return Err(("this shifts a negative number", "AIDL shifts only numbers from 0 up"));
    }
    if distance.unsigned_abs() >= bits.into() {
        return Err(OVERFLOW);
    }
    let shifted = if distance < 0 { value >> -distance } else { value << distance };
    match shifted >> (bits - 1) {
        0 => Ok(shifted),
        1 => Ok(shifted - (1 << bits)),
        _ => Err(OVERFLOW),
    }
}

fn spell(scalar: &Scalar) -> String {
    match scalar {
        Scalar::Boolean(value) => value.to_string(),
        Scalar::Int(value) => value.to_string(),
        Scalar::Long(value) => format!("{value}L"),
        Scalar::Float(value) => format!("{value:?}"),
        Scalar::Char(unit) => format!("'\\u{unit:04X}'"),
        Scalar::String(text) => format!("{text:?}"),
        Scalar::Symbolic(text) => text.to_string(),
    }
}
