//! Numbers in text.

/// A double holds every whole number of this many digits exactly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS] =
    [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];

/// Reads Fortran's `D` exponents too, and refuses NaN.
#[inline]
pub fn parse_number(token: &str) -> Option<f64> {
    short_decimal(token.as_bytes()).or_else(|| any_number(token))
}

/// The quotient of two exact numbers is rounded once, and so correctly.
#[inline]
fn short_decimal(token: &[u8]) -> Option<f64> {
    let (sign, digits) = token.strip_prefix(b"-").map_or((1.0, token), |digits| (-1.0, digits));
    if digits.len() > EXACT_DIGITS || !digits.first()?.is_ascii_digit() {
        return None;
    }
    let (mut whole, mut decimals) = (0_i64, None);
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = 10 * whole + i64::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(digits.len() - 1 - at),
            _ => return None,
        }
    }
    Some(sign * whole as f64 / POWERS_OF_TEN[decimals.unwrap_or(0)])
}

fn any_number(token: &str) -> Option<f64> {
    let value: f64 = token.parse().or_else(|_| token.replacen(['d', 'D'], "e", 1).parse()).ok()?;
    (!value.is_nan()).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bit_is_that_of_the_standard_library() {
        let (mut random, letters) = (fastrand::Rng::with_seed(1), b"00112233445566778899..-");
        for _ in 0..200_000 {
            let token: String = (0..random.usize(..19)).map(|_| char::from(letters[random.usize(..23)])).collect();
            assert_eq!(parse_number(&token).map(f64::to_bits), token.parse().ok().map(f64::to_bits), "{token}");
        }
    }
}
