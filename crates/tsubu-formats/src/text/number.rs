//! Numbers as C and Fortran programs write them.

/// A finite number, also in Fortran's forms `1.0D-3`, `1.d0` and `1.0-100`.
pub fn parse_real(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| parse_fortran(text)).filter(|&value| is_usable(value))
}

/// Whether a number is finite, and stays so in any unit and in a product with another.
pub(crate) fn is_usable(value: f64) -> bool {
    value.abs() < 1e100
}

fn parse_fortran(text: &str) -> Option<f64> {
    if let Some((mantissa, exponent)) = text.split_once(['d', 'D', 'q', 'Q']) {
        return format!("{mantissa}e{exponent}").parse().ok();
    }
    // Fortran drops the letter only to make room for a third digit. Anything else, like `1.0-2`, is two numbers.
    let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
    (mantissa.contains('.') && exponent.len() == 4).then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

/// Why `text` is no number, where there is a likely cause, as what to do about it.
pub(super) fn diagnose(text: &str) -> Option<String> {
    let with_point = text.replacen(',', ".", 1);
    if text.contains(',') && parse_real(&with_point).is_some() {
        Some(format!("if that is a decimal comma, write `{with_point}`; numbers take no other commas"))
    } else if text.parse::<f64>().is_ok_and(|value| !is_usable(value)) {
        Some(
            "only finite numbers below 1e100 can be used; the program that wrote this file had probably blown up"
                .into(),
        )
    } else if text.contains("**") {
        Some("the program that wrote this file had no room for the number; write it again in a wider format".into())
    } else if !text.is_ascii() {
        Some("write it with plain ASCII digits and signs".into())
    } else {
        None
    }
}
