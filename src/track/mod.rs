//! Many objects near a spacecraft, from detections that do not say which is which (LeGrand, 2015,
//! chapter 6).

mod births;
mod cardinality;
mod extraction;
mod intensity;
mod names;
mod outcomes;
mod phd;
mod scan;
mod settings;
#[cfg(test)]
mod tests;

use nalgebra::DMatrix;

use self::{
    births::Candidates,
    cardinality::Cardinality,
    extraction::Estimate,
    intensity::{Component, by_label, total_weight},
    names::Names,
    phd::Phd,
    scan::{Scan, StereoScan},
    settings::{BirthCount, Counts},
};
pub use self::{scan::Look, settings::Settings};
use crate::{
    astro::almanac::Cursor,
    belief::Belief,
    dynamics::{
        Dynamics,
        relative::{Moment, rows_of},
    },
    error::{Error, Result},
    filter,
    initiation::stereo::Linkage,
    math::{gaussian::Gaussian, square_root::triangularise},
    sensor::platform::PlatformTrajectory,
};

/// What is believed after the scans of one epoch.
pub struct Census {
    /// In the Hill frame.
    pub tracks: Vec<Belief>,
    /// Of each number of objects, from none.
    pub probabilities: Vec<f64>,
    pub components: usize,
}

pub struct Tracker<'a> {
    dynamics: &'a Dynamics,
    almanac: Cursor<'a>,
    filter: &'a filter::Settings,
    settings: &'a Settings,
    /// Two in the plane, or three.
    axes: usize,
    now: Moment,
    phd: Phd,
    names: Names,
    births: Births,
}

enum Births {
    /// Those that are still to come, by name.
    Told(Vec<(String, Linkage)>),
    Sought(Candidates),
}

/// How a tracker begins.
pub struct Start {
    pub is_cardinalised: bool,
    pub axes: usize,
    pub moment: Moment,
    /// Gaussians or mixtures, in the Hill frame at that moment.
    pub priors: Vec<Belief>,
    /// `None` looks for births among the detections.
    pub births: Option<Vec<(String, Linkage)>>,
}

impl<'a> Tracker<'a> {
    pub fn new(
        start: Start,
        dynamics: &'a Dynamics,
        filter: &'a filter::Settings,
        settings: &'a Settings,
    ) -> Self {
        let Start { is_cardinalised, axes, moment: now, priors, births } = start;
        let (mut phd, mut names, rows) =
            (Phd::new(is_cardinalised), Names::default(), rows_of(axes));
        for prior in &priors {
            let components =
                prior.gaussians().into_iter().map(|(weight, Gaussian { mean, root })| {
                    let root = triangularise(&[&root.select_rows(&rows)]);
                    Component {
                        weight,
                        label: 0,
                        gaussian: Gaussian { mean: mean.select_rows(&rows), root },
                    }
                });
            names.give(phd.add(components), &prior.object);
        }
        let Counts(least, most) =
            settings.initial_count.unwrap_or(Counts(priors.len(), priors.len()));
        phd.add_count(&Cardinality::between(least, most));
        let births = births.map_or(Births::Sought(Candidates::default()), Births::Told);
        let almanac = dynamics.almanac.cursor();
        Self { dynamics, almanac, filter, settings, axes, now, phd, names, births }
    }

    /// Takes the `looks` of the next epoch.
    pub fn step<'b>(
        &mut self,
        moment: &Moment,
        looks: impl Iterator<Item = Look<'b>>,
    ) -> Result<Census> {
        let locate = |error: Error| error.at(format!("the scan at {}", moment.epoch));
        self.predict(moment).map_err(locate)?;
        let sky = self.almanac.at(moment.epoch);
        for Look { sensor, pair, sights } in looks {
            let is_dark = sensor.is_too_dark(&moment.frame.origin.position_km, &sky);
            self.update(&StereoScan::new(pair, sights, is_dark)).map_err(locate)?;
        }
        Ok(self.census())
    }

    fn predict(&mut self, later: &Moment) -> Result<()> {
        let noise = self.filter.process_noise_km2_s3;
        if later.epoch != self.now.epoch {
            self.phd.survive(self.settings.survival_probability.0);
        }
        while self.now.epoch != later.epoch {
            let end = match noise.leg_end(&self.now.frame.origin, self.now.epoch, later.epoch) {
                epoch if epoch == later.epoch => *later,
                epoch => PlatformTrajectory::default().hill(&self.now, epoch, self.dynamics)?,
            };
            let root = noise.relative_root(end.epoch.seconds_since(self.now.epoch));
            let root = root.map(|root| root.select_rows(&rows_of(self.axes)));
            let carry = |points: DMatrix<f64>| self.now.carry(&points, &end, self.dynamics);
            intensity::predict(&mut self.phd.components, carry, root.as_ref())?;
            if let Births::Sought(Candidates { components, .. }) = &mut self.births
                && intensity::predict(components, carry, root.as_ref()).is_err()
            {
                // After a long gap they are too vague to follow, and the objects start new ones.
                components.clear();
            }
            self.now = end;
        }
        Ok(())
    }

    fn update(&mut self, scan: &StereoScan) -> Result<()> {
        self.add_told_births(scan)?;
        let unexplained = self.phd.update(scan);
        if let Births::Sought(candidates) = &mut self.births {
            for components in candidates.update(scan, &unexplained, self.settings) {
                // It may be a second track of a known object, which no candidate allows for.
                let chance = total_weight(&components).min(0.999);
                self.phd.add(components);
                self.phd.add_count(&Cardinality::of([1.0 - chance, chance]));
            }
        }
        self.phd.reduce(self.filter);
        Ok(())
    }

    /// Each enters after the two detections that it was linked from, so that they count once.
    fn add_told_births(&mut self, scan: &StereoScan) -> Result<()> {
        let Births::Told(waiting) = &mut self.births else { return Ok(()) };
        for (name, linkage) in
            waiting.extract_if(.., |(_, linkage)| linkage.end.epoch < self.now.epoch)
        {
            let even = |gaussian| Component { weight: 1.0, label: 0, gaussian };
            let mut components = Vec::from_iter(linkage.components.into_iter().map(even));
            let carry =
                |points: DMatrix<f64>| linkage.start.carry(&points, &self.now, self.dynamics);
            intensity::predict(&mut components, carry, None)?;
            // What a short linkage throws out of view would never be corrected (section 6.4).
            let in_view = |one: &Component| scan.in_view(&one.gaussian);
            if components.iter().any(|one| in_view(one) > 0.5) {
                components.retain(|one| in_view(one) > 0.01);
            }
            let weight = 1.0 / components.len() as f64;
            self.names.give(
                self.phd.add(components.into_iter().map(|one| Component { weight, ..one })),
                &name,
            );
            self.phd.add_count(&match self.settings.birth_count {
                BirthCount::Exact => Cardinality::between(1, 1),
                BirthCount::Poisson => Cardinality::poisson(1.0),
            });
        }
        Ok(())
    }

    fn census(&mut self) -> Census {
        let track = |Estimate { label, twin, gaussian }| {
            let suffix = if twin == 0 { String::new() } else { format!("+{twin}") };
            let name = format!("{}{suffix}", self.names.of(label));
            Belief::relative(&name, self.now.epoch, vec![(1.0, gaussian)])
        };
        Census {
            tracks: self.phd.estimates().into_iter().map(track).collect(),
            probabilities: self.phd.cardinality().probabilities().collect(),
            components: self.phd.components.len(),
        }
    }

    /// The mixture of each present track, in the Hill frame.
    pub fn posterior(&mut self) -> Vec<Belief> {
        let present = Vec::from_iter(self.phd.estimates().into_iter().map(|one| one.label));
        let mixture = |own: &[Component]| {
            let parts =
                own.iter().map(|one| (one.weight / total_weight(own), one.gaussian.clone()));
            Belief::relative(self.names.of(own[0].label), self.now.epoch, parts.collect())
        };
        by_label(&self.phd.components)
            .filter(|own| present.contains(&own[0].label))
            .map(mixture)
            .collect()
    }
}
