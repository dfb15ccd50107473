//! Gravity fields in the ICGEM format.

use std::collections::HashMap;

use super::field::Field;
use crate::{
    bounded::{EarthMu, number},
    error::{Error, Result},
    words::{count, quote},
};

pub fn is_like(head: &str) -> bool {
    head.lines().any(|line| line.starts_with("end_of_head"))
}

/// Fortran writes `1.0D-06`.
fn value(name: &str, text: &str) -> Result<f64> {
    number(name, &text.replace(['D', 'd'], "e"))
}

/// What an unnormalised coefficient is multiplied by.
fn normaliser(degree: usize, order: usize) -> f64 {
    let factorials: f64 =
        (degree - order + 1..=degree + order).map(|factor| (factor as f64).sqrt()).product();
    factorials / (if order == 0 { 1.0 } else { 2.0 } * (2 * degree + 1) as f64).sqrt()
}

/// Reads the field up to this degree and order, and returns it with warnings.
pub fn parse(text: &str, (degree, order): (usize, usize)) -> Result<(Field, Vec<String>)> {
    let not_icgem = |lack: &str| {
        Error::input(
            format!("its header has no {lack}"),
            "give a gravity field in the ICGEM format (.gfc)",
        )
    };
    let mut lines = (1..).zip(text.lines());
    let head = lines.by_ref().take_while(|line| !line.1.starts_with("end_of_head"));
    let head: HashMap<_, _> = head
        .filter_map(|(_, line)| {
            Some((line.split_whitespace().next()?, line.split_whitespace().nth(1)?))
        })
        .collect();
    let stated = |key: &str| {
        value(
            key,
            head.get(key)
                .or(head.get(key.trim_start_matches("earth_")))
                .ok_or_else(|| not_icgem(key))?,
        )
    };
    let mu_km3_s2 = EarthMu::try_from(stated("earth_gravity_constant")? / 1e9).ok();
    let radius_ratio = stated("radius")? / 1e3 / Field::RADIUS_KM;
    let Some(mu_km3_s2) = mu_km3_s2.filter(|_| (radius_ratio - 1.0).abs() < 0.01) else {
        return Err(Error::input(
            "its GM or its radius is not the Earth's",
            "give a field of the Earth, in metres",
        ));
    };
    let (mut found, mut varying) = (vec![None; Field::start_of(degree + 1)], 0);
    for (number, line) in lines {
        let mut read = || match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Ok(()),
            ["trnd" | "dot" | "acos" | "asin", ..] => {
                varying += 1;
                Ok(())
            }
            ["gfc" | "gfct", n, m, c, s, ..] => {
                let indices =
                    n.parse::<usize>().ok().zip(m.parse::<usize>().ok()).filter(|(n, m)| m <= n);
                let (n, m) = indices.ok_or_else(|| {
                    Error::input("the degree and the order are not valid", "correct the line")
                })?;
                if !(2..=degree).contains(&n) {
                    return Ok(());
                }
                let norm =
                    if head.get("norm") == Some(&"unnormalized") { normaliser(n, m) } else { 1.0 };
                let pair = [value("C", c)?, value("S", s)?]
                    .map(|term| term * norm * radius_ratio.powi(n as i32));
                match found[Field::start_of(n) + m].replace(pair) {
                    Some(_) => Err(Error::input(
                        "this term is given twice",
                        "give a static field, with one value for all time",
                    )),
                    None if pair.iter().all(|term| term.abs() < 0.01) => Ok(()),
                    None => Err(Error::input(
                        "this term is too large for the Earth",
                        "correct the line",
                    )),
                }
            }
            _ => Err(Error::input(
                format!("{} is not a term of the field", quote(line)),
                "write gfc, the degree, the order, C and S",
            )),
        };
        read().map_err(|error| error.at(format!("line {number}")))?;
    }
    let mut wanted = (2..=degree).flat_map(|n| (0..=n.min(order)).map(move |m| (n, m)));
    if let Some((n, m)) = wanted.find(|&(n, m)| found[Field::start_of(n) + m].is_none()) {
        let cause = format!("it has no term of degree {n} and order {m}");
        return Err(Error::input(
            cause,
            "ask for a smaller degree and order, or copy the file again",
        ));
    }
    let name = crate::words::printable(head.get("modelname").unwrap_or(&"a file"));
    let field = Field {
        name,
        mu_km3_s2,
        coefficients: found.into_iter().map(Option::unwrap_or_default).collect(),
    };
    let warning = (varying > 0)
        .then(|| format!("skipped {} of the field's change with time", count(varying, "term")));
    Ok((field, Vec::from_iter(warning)))
}
