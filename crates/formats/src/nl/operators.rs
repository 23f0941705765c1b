//! The operator codes of the `.nl` format.

use crate::expansion::Operator;

/// The operator for a code and its number of operands, where `None` means that the file gives the number.
pub fn quadratic(code: usize) -> Option<(Operator, Option<usize>)> {
    Some(match code {
        0 => (Operator::Sum, Some(2)),
        1 => (Operator::Minus, Some(2)),
        2 => (Operator::Product, Some(2)),
        3 => (Operator::Divide, Some(2)),
        5 | 76 | 78 => (Operator::Power, Some(2)),
        16 => (Operator::Negate, Some(1)),
        54 => (Operator::Sum, None),
        77 => (Operator::Square, Some(1)),
        _ => return None,
    })
}

/// What a modeller calls an operator that is not quadratic.
pub fn name(code: usize) -> &'static str {
    const FROM_37: [&str; 17] = [
        "tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh", "cos", "atanh", "atan2", "atan", "asinh",
        "asin", "acosh", "acos",
    ];
    match code {
        4 => "mod",
        6 => "less",
        11 => "min",
        12 => "max",
        13 => "floor",
        14 => "ceil",
        15 => "abs",
        20 | 21 | 34 | 70..=73 => "a logical operator",
        22..=24 | 28..=30 => "a comparison",
        35 | 65 => "if-then-else",
        37..=53 => FROM_37[code - 37],
        55 => "div",
        56 => "precision",
        57 => "round",
        58 => "trunc",
        59..=63 | 66..=69 => "a counting operator",
        64 => "a piecewise-linear term",
        74 | 75 => "alldiff",
        _ => "an unknown operator",
    }
}
