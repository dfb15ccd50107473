//! Numbers, lengths, times and sizes as people read them.

use crate::{astro::epoch::Epoch, body::Parameter};

/// A parameter's name, value and sigma as people want them: a size in metres, not its logarithm.
pub fn natural(parameter: Parameter, value: f64, sigma: f64) -> (&'static str, f64, f64) {
    match parameter.name().strip_prefix("ln_") {
        Some(name) => (name, value.exp(), value.exp() * sigma),
        None => (parameter.name(), value, sigma),
    }
}

/// Three significant digits, without an exponent unless the number is extreme.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e9).contains(&size) => format!("{value:.2e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// A value with as many decimals as three digits of its `sigma` need.
pub fn rounded_like(value: f64, sigma: f64) -> String {
    match (1e-5..1e9).contains(&sigma) {
        true => format!("{value:.*}", (2.0 - sigma.log10().floor()).max(0.0) as usize),
        false => rounded(value),
    }
}

/// A length with its unit: metres below a kilometre, else kilometres.
pub fn length(kilometres: f64) -> String {
    if kilometres < 1.0 { rounded(kilometres * 1e3) + " m" } else { rounded(kilometres) + " km" }
}

/// The unit that suits a duration: its size in seconds, and its name.
pub fn unit_of_time(seconds: f64) -> (f64, &'static str) {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    units.into_iter().find(|unit| seconds >= 2.0 * unit.0).unwrap_or((1.0, "seconds"))
}

pub fn duration(seconds: f64) -> String {
    let (size_s, name) = unit_of_time(seconds);
    format!("{} {name}", rounded(seconds / size_s))
}

pub fn size(bytes: f64) -> String {
    let unit = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")].into_iter().find(|unit| bytes >= unit.0);
    unit.map_or(format!("{bytes} bytes"), |(scale, name)| {
        format!("{} {name}", rounded(bytes / scale))
    })
}

pub fn span((first, last): (Epoch, Epoch)) -> String {
    if first == last { format!("at {first}") } else { format!("from {first} to {last}") }
}
