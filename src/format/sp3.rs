//! Precise orbits in the IGS's SP3 format, versions a to d.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::{
    fixed_width::{Line, decimal, with_plain_spaces},
    intake::{FIX_SENSOR, Intake, Record},
    options::As,
    text::Text,
};
use crate::{
    astro::{
        State,
        epoch::{DAY_NS, Epoch, SECOND_NS, TimeScale},
        frames::Frame,
        velocity::{self, Fix},
    },
    belief::Belief,
    body::Parameters,
    error::{Error, Result},
    table::states::check_speed,
    words::{count, quote},
};

pub fn is_like(head: &str) -> bool {
    let mut lines = head.lines().filter(|line| !line.trim().is_empty());
    matches!(
        lines.next().map(str::as_bytes),
        Some([b'#', b'a'..=b'z' | b' ', b'P' | b'V' | b' ', b'1' | b'2', ..])
    ) && lines.next().is_some_and(|line| line.starts_with("##"))
}

/// In ITRF.
struct Point {
    line: u64,
    epoch: Epoch,
    position_km: Vector3<f64>,
    velocity_km_s: Option<Vector3<f64>>,
    /// Whether it manoeuvred since the epoch before.
    follows_burn: bool,
}

#[derive(Default)]
struct Reader {
    promised_epochs: Option<usize>,
    step_s: f64,
    scale: Option<TimeScale>,
    epochs: usize,
    /// What the file's clock read at the last good epoch.
    last_clock_ns: Option<i64>,
    /// `None` after a bad line for it.
    epoch: Option<Epoch>,
    has_ended: bool,
    satellites: BTreeMap<String, Vec<Point>>,
}

/// The clock's reading, and whether a field was beyond its range. Those carry over.
fn clock_ns(text: &str) -> Option<(i64, bool)> {
    let fields = text.split_whitespace().map(decimal).collect::<Option<Vec<_>>>()?;
    let &[year, month, day, hour, minute, second] = &fields[..] else { return None };
    let is_within = |limits: [f64; 4]| {
        [day, hour, minute, second]
            .iter()
            .zip(limits)
            .all(|(value, limit)| (0.0..limit).contains(value))
    };
    let start = chrono::NaiveDate::from_ymd_opt(year as i32, month as u32, 1)
        .filter(|_| is_within([33.0, 25.0, 61.0, 61.0]))?;
    let minutes = ((day as i64 - 1) * 24 + hour as i64) * 60 + minute as i64;
    let start_ns = start.and_hms_opt(0, 0, 0)?.and_utc().timestamp_nanos_opt()?;
    let is_usual = is_within([32.0, 24.0, 60.0, 60.0])
        && chrono::Datelike::with_day(&start, day as u32).is_some();
    Some((
        start_ns.checked_add(minutes * 60 * SECOND_NS + (second * 1e9).round() as i64)?,
        !is_usual,
    ))
}

/// Version a has only GPS, and writes `  1` for `G01`.
fn satellite(text: &str) -> Option<String> {
    let (system, number) = text.split_at_checked(1)?;
    let system = Some(if system == " " { "G" } else { system })
        .filter(|system| system.chars().all(char::is_alphabetic))?;
    Some(format!("{system}{:02}", number.trim().parse::<u8>().ok()?))
}

impl Reader {
    fn read_header(&mut self, line: Line, intake: &mut Intake) -> Result<()> {
        match line.columns(1, 2) {
            "##" => self.step_s = line.field("interval", (25, 38), decimal)?,
            "%c" if self.scale.is_none() => {
                let scale = match line.columns(10, 12).trim() {
                    "ccc" | "" => Some(TimeScale::Gps),
                    "GLO" => {
                        intake.remark(
                            "GLONASS time is taken as UTC, without the three hours of Moscow",
                        );
                        Some(TimeScale::Utc)
                    }
                    name => TimeScale::from_name(name),
                };
                self.scale = Some(line.field("time system", (10, 12), |_| scale)?);
            }
            "+ " | "++" | "%c" | "%f" | "%i" => {}
            "#a" | "#b" | "#c" | "#d" | "# " => {
                self.promised_epochs = Some(
                    line.field("number of epochs", (33, 39), |text| text.trim().parse().ok())?,
                );
                let frame = line.columns(47, 51).trim();
                if Frame::from_name(frame).is_some_and(|frame| frame != Frame::Itrf)
                    || frame == "INERT"
                {
                    let cause =
                        format!("the frame is {}, and SP3 is read as Earth-fixed", quote(frame));
                    return Err(Error::input(cause, "give the orbit in ITRF, or as an OEM"));
                }
            }
            version if version.starts_with('#') => {
                let cause = format!("this is version {} of SP3", quote(&version[1..]));
                return Err(Error::input(cause, "give a file of version a, b, c or d"));
            }
            _ => return Err(line.error("header line's mark", (1, 2))),
        }
        Ok(())
    }

    fn read_epoch(&mut self, line: Line, intake: &mut Intake) -> Result<()> {
        (self.epoch, self.epochs) = (None, self.epochs + 1);
        let (mut clock_ns, is_odd) = line.field("epoch", (2, 32), clock_ns)?;
        if is_odd {
            intake.remark(
                "an epoch has a field beyond its range, such as minute 60, which is carried over",
            );
            // Some write hour 24 of the day that has just begun.
            let due_ns = self
                .last_clock_ns
                .map(|last_ns| last_ns.saturating_add((self.step_s * 1e9) as i64));
            clock_ns = due_ns
                .filter(|&due_ns| due_ns == clock_ns.saturating_sub(DAY_NS))
                .unwrap_or(clock_ns);
        }
        if self.last_clock_ns.is_some_and(|last_ns| last_ns >= clock_ns) {
            return Err(Error::input(
                "this epoch is not later than the one before it",
                "correct it",
            ));
        }
        self.epoch = Some(Epoch::from_clock(clock_ns, self.scale.unwrap_or(TimeScale::Gps))?);
        self.last_clock_ns = Some(clock_ns);
        Ok(())
    }

    fn read_vector(&mut self, line: Line, intake: &mut Intake) -> Result<()> {
        let epoch = self.epoch.ok_or_else(|| {
            Error::input("the record has no valid epoch before it", "correct that line")
        })?;
        let name = line.field("satellite", (2, 4), satellite)?;
        let axis = |first: usize| {
            line.field("coordinate", (first, first + 13), |text| {
                decimal(text).filter(|_| text.len() == 14)
            })
        };
        let vector = Vector3::new(axis(5)?, axis(19)?, axis(33)?);
        // A line that is cut within its clock's value is the end of a broken copy.
        line.optional("clock", (47, 60), |text| (text.len() == 14).then_some(()))?;
        let (points, is_position) =
            (self.satellites.entry(name).or_default(), line.columns(1, 1) == "P");
        match points.last_mut().filter(|point| point.epoch == epoch) {
            _ if vector == Vector3::zeros() || vector.amax() == 999_999.999_999 => {
                intake.remark("skipped a record that the file marks as missing");
            }
            Some(_) if is_position => {
                return Err(Error::input(
                    "the satellite has two positions at this epoch",
                    "remove one",
                ));
            }
            Some(point) => {
                // The unit is dm/s.
                check_speed("the velocity", vector.amax() / 1e4)?;
                point.velocity_km_s = Some(vector / 1e4);
            }
            None if is_position => {
                let (line, follows_burn) = (intake.place.1, line.columns(79, 79) == "M");
                points.push(Point {
                    line,
                    epoch,
                    position_km: vector,
                    velocity_km_s: None,
                    follows_burn,
                });
            }
            None => intake.remark("skipped a velocity that has no position"),
        }
        Ok(())
    }

    fn read_line(&mut self, text: &str, intake: &mut Intake) -> Result<()> {
        let line = Line::new(text, "SP3");
        let outcome = match (line.columns(1, 1), line.columns(1, 2)) {
            _ if self.has_ended => {
                Err(Error::input("text follows EOF", "give each SP3 file by itself"))
            }
            (_, "/*" | "%/") => Ok(()),
            (_, "EP" | "EV") => {
                intake.remark("skipped a record of correlations");
                Ok(())
            }
            _ if text.trim() == "EOF" => {
                self.has_ended = true;
                Ok(())
            }
            ("*", _) if self.promised_epochs.is_some() => self.read_epoch(line, intake),
            _ if self.epochs == 0 => return self.read_header(line, intake),
            ("P" | "V", _) => self.read_vector(line, intake),
            _ => Err(line.error("record's mark", (1, 2))),
        };
        intake.check(outcome).map(drop)
    }
}

/// Points with no manoeuvre or long gap between them, each with its place in GCRF.
fn take_arc(name: &str, arc: &[(&Point, Fix)], intake: &mut Intake) -> Result<()> {
    let fixes = Vec::from_iter(arc.iter().map(|point| point.1));
    for (index, &(point, (epoch, position_km))) in arc.iter().enumerate() {
        intake.place.1 = point.line;
        let state = match point.velocity_km_s {
            Some(velocity_km_s) => intake
                .converter
                .transform(Frame::Itrf, epoch)
                .apply(State { position_km: point.position_km, velocity_km_s }),
            None => {
                let Some(velocity_km_s) = velocity::velocity_km_s(&fixes, index) else {
                    intake.remark(
                        "skipped a position with no velocity and no neighbour to find \
                        one from; --as observations keeps it",
                    );
                    continue;
                };
                if arc.len() < 5 {
                    intake.remark(
                        "a velocity comes from fewer than 5 positions, so it may be off \
                        by 0.1 m/s, and by 1 m/s in low orbit",
                    );
                }
                State { position_km, velocity_km_s }
            }
        };
        intake.take(Record::State(Belief::point(name, epoch, state, Parameters::default())))?;
    }
    Ok(())
}

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    let mut reader = Reader::default();
    intake.each_line(text, |intake, line| reader.read_line(&with_plain_spaces(line), intake))?;
    if let Some(promised) = reader.promised_epochs.filter(|&promised| promised != reader.epochs) {
        let fault = format!(
            "the header promises {}, and there are {}",
            count(promised, "epoch"),
            reader.epochs
        );
        match reader.has_ended {
            true => intake.remark_on_file(&fault),
            false => intake.offer(Err(Error::input(
                format!("{fault}, with no EOF"),
                "it is cut short; copy it again",
            )))?,
        }
    }
    for (name, points) in &reader.satellites {
        let place = |point: &Point| {
            (
                point.epoch,
                intake.converter.transform(Frame::Itrf, point.epoch).rotation * point.position_km,
            )
        };
        let places = Vec::from_iter(points.iter().zip(points.iter().map(place)));
        if intake.wants(As::Observations) {
            let (object, sensor) = (intake.name(name), intake.name(FIX_SENSOR));
            for &(_, (epoch, position_km)) in &places {
                intake.take(Record::fix(object.clone(), epoch, sensor.clone(), position_km))?;
            }
            continue;
        }
        let is_unbroken = |a: &(&Point, Fix), b: &(&Point, Fix)| {
            !b.0.follows_burn
                && velocity::are_near(&a.1, &b.1)
                && b.0.epoch.seconds_since(a.0.epoch) <= 4.0 * reader.step_s
        };
        places.chunk_by(is_unbroken).try_for_each(|arc| take_arc(name, arc, intake))?;
    }
    Ok(())
}
