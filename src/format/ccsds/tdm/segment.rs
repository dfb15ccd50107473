//! The data of one segment of a TDM, gathered by time tag.

use super::{
    keywords::{KEYWORDS, Row},
    meaning::Meaning,
};
use crate::{
    astro::epoch::Epoch, bounded::number, error::Result, format::intake::Intake, words::quote,
};

/// So many values wait for others of their time tag, before those that can are passed on.
const WAITING_VALUES: usize = 1 << 19;

struct Value {
    tag: Epoch,
    /// In `KEYWORDS`.
    index: usize,
    value: f64,
    line: u64,
}

pub struct Segment {
    meaning: Meaning,
    waiting: Vec<Value>,
    most_waiting: usize,
}

impl Segment {
    pub fn new(meaning: Meaning) -> Self {
        Self { meaning, waiting: Vec::new(), most_waiting: WAITING_VALUES }
    }

    pub fn push(
        &mut self,
        keyword: &str,
        time: &str,
        value: &str,
        intake: &mut Intake,
    ) -> Result<()> {
        // XML may state an angle's unit, and has only one.
        let value = value.strip_suffix(" [deg]").unwrap_or(value);
        let tag = Epoch::parse(time, self.meaning.scale)?;
        match KEYWORDS.iter().position(|known| known.0 == keyword) {
            Some(index) => self.waiting.push(Value {
                tag,
                index,
                value: number(keyword, value)?,
                line: intake.place.1,
            }),
            None => {
                number(keyword, value.split(" [").next().unwrap_or(value))?;
                intake.remark(&format!(
                    "skipped {}, a type of data that is not supported",
                    quote(keyword)
                ));
            }
        }
        Ok(())
    }

    pub fn pass_on_if_long(&mut self, intake: &mut Intake) -> Result<()> {
        if let Some(latest) = self.waiting.get(self.most_waiting).map(|value| value.tag) {
            self.pass_on(Some(latest), intake)?;
            // If most must still wait, sorting them again and again would take quadratic time.
            self.most_waiting = WAITING_VALUES.max(2 * self.waiting.len());
        }
        Ok(())
    }

    pub fn finish(mut self, intake: &mut Intake) -> Result<()> {
        self.pass_on(None, intake)
    }

    /// Values with one time tag share a row, unless a keyword repeats. While more may follow the
    /// `latest`, those of its tag wait, as do those that mean nothing without a partner.
    fn pass_on(&mut self, latest: Option<Epoch>, intake: &mut Intake) -> Result<()> {
        let mut values = std::mem::take(&mut self.waiting);
        values.sort_by_key(|value| value.tag);
        let mut rows: Vec<Row> = Vec::new();
        for together in values.chunk_by(|a, b| a.tag == b.tag) {
            let (tag, mut seen) = (together[0].tag, [0; KEYWORDS.len()]);
            for &Value { index, value, line, .. } in together {
                rows.resize(rows.len().max(seen[index] + 1), Row::default());
                rows[seen[index]][index] = Some((value, line));
                seen[index] += 1;
            }
            if latest.is_some_and(|latest| {
                latest == tag || !rows.iter().all(|row| self.meaning.is_whole(row))
            }) {
                self.waiting.extend(together.iter().map(|value| Value { ..*value }));
                rows.clear();
            }
            for row in rows.drain(..) {
                let line = row.iter().flatten().map(|value| value.1).min().unwrap_or_default();
                intake.at_line(line, |intake| {
                    let record = self.meaning.record(tag, row, intake);
                    intake.offer(record)
                })?;
            }
        }
        Ok(())
    }
}
