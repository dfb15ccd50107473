//! Whether a copy drawn from a record can be told from particles that its fit did not see.

use crate::{
    body::Parameter,
    density::record::Record,
    error::Result,
    math::{
        classifier,
        random::Stream,
        two_sample::{Comparison, Distance, Empirical},
        weighted::Sample,
    },
    score::{
        distances::TailRatio,
        view::{Seen, View, distributions},
    },
};

const HELD_BACK: f64 = 0.25;
/// With fewer effective particles, almost any record would pass.
const FEWEST_PARTICLES: f64 = 100.0;
/// More would find only faults that are too small to matter.
const MOST_PARTICLES: usize = 200_000;

#[derive(Debug, Clone)]
pub struct Fidelity {
    /// The worst of all quantities.
    pub ks: Distance,
    pub kl: f64,
    pub classifier_accuracy: Distance,
    /// The one that is farthest from 1 for its noise. `None` if the particles are too few.
    pub tail_ratio: Option<f64>,
    /// The checks that it fails, in words.
    pub faults: Vec<String>,
}

impl Fidelity {
    /// About its faults, if it has any. `was_free` if every choice was left to the search.
    pub fn warning(&self, place: &str, was_free: bool) -> Option<String> {
        let remedy = match was_free {
            true => "more particles, a larger --max-bytes, or an earlier epoch",
            false => "compressing the states with the default method, coordinates and codec",
        };
        let faults = self.faults.join(", and ");
        (!faults.is_empty())
            .then(|| format!("{place}: the stored PDF is a poor copy: {faults}; try {remedy}"))
    }
    /// Of a record that holds the belief's own numbers.
    pub const EXACT: Self = Self {
        ks: Distance { value: 0.0, noise_floor: 0.0 },
        kl: 0.0,
        classifier_accuracy: Distance { value: 0.5, noise_floor: 0.5 },
        tail_ratio: Some(1.0),
        faults: Vec::new(),
    };
}

pub struct Check {
    /// For each particle, whether a fit may see it.
    pub is_kept: Vec<bool>,
    pub has_too_few: bool,
    effective_size: f64,
    view: View,
    stream: Stream,
    all: Vec<Empirical>,
    held: Vec<Empirical>,
    /// Between the kept particles and the others, if beyond chance, as when resampling left families.
    kinship_ks: f64,
    /// Of the kept particles, and of the others.
    features: [Sample; 2],
}

/// A copy that has had the quick part of the check.
pub struct Trial {
    seen: Seen,
    distributions: Vec<Empirical>,
    held: Vec<Comparison>,
    /// The K-S that is worst for its limit, with that limit as its noise floor.
    pub ks: Distance,
}

fn worst_ks(comparisons: &[Comparison]) -> Distance {
    let all = comparisons.iter().map(Comparison::kolmogorov_smirnov);
    all.max_by(|a, b| a.value.total_cmp(&b.value)).expect("there are quantities")
}

impl Check {
    pub fn new(particles: &Sample, uncertain: &[Parameter], stream: &Stream) -> Self {
        let effective_size = particles.effective_size();
        let has_too_few = effective_size < FEWEST_PARTICLES;
        let everything = || (0..particles.count()).collect();
        let parts =
            if has_too_few { [everything(), everything()] } else { particles.hold_back(HELD_BACK) };
        let mut is_kept = vec![false; particles.count()];
        parts[0].iter().for_each(|&index| is_kept[index] = true);
        let view = View::of(particles, uncertain);
        let [kept, held] = [(0, 1.0 - HELD_BACK), (1, HELD_BACK)].map(|(part, share)| {
            let some = particles.select(&parts[part]);
            view.see(
                &some.thinned((share * MOST_PARTICLES as f64) as usize),
                &stream.numbered(part as i64),
            )
        });
        let all = distributions(&kept.quantities.joined(&held.quantities, HELD_BACK));
        let held_distributions = held.distributions();
        let own = worst_ks(&view.compare(&held_distributions, &all));
        // Independent particles exceed this about one time in a thousand.
        let are_kin = own.value > 1.4 * own.noise_floor;
        Self {
            all,
            held: held_distributions,
            kinship_ks: if are_kin { own.value / (1.0 - HELD_BACK) } else { 0.0 },
            features: [kept.features, held.features],
            is_kept,
            has_too_few,
            effective_size,
            view,
            stream: stream.named("copy"),
        }
    }

    pub fn run(&self, record: &Record) -> Result<Fidelity> {
        Ok(self.finish(self.begin(record)?))
    }

    pub fn begin(&self, record: &Record) -> Result<Trial> {
        let size = self.all[0].effective_size();
        // A catalogue is mostly small clouds, whose checks take most of its time.
        let count = (size * (size / 2000.0).clamp(1.0, 2.0)) as usize;
        let copy = Sample::equal(record.draw(count.clamp(1000, MOST_PARTICLES), &self.stream)?);
        let seen = self.view.see(&copy, &self.stream.named("blur"));
        let distributions = seen.distributions();
        let held = self.view.compare(&self.held, &distributions);
        // Each limit is passed by one good record in a thousand. The held-back particles show a fit
        // that has learnt its own noise, and all of them together show a smaller fault.
        let all = self.view.compare(&self.all, &distributions);
        let limited = [(worst_ks(&held), 1.75, 1.0), (worst_ks(&all), 1.4, HELD_BACK)].map(
            |(ks, margin, unseen)| Distance {
                noise_floor: margin * ks.noise_floor + unseen * self.kinship_ks,
                ..ks
            },
        );
        let excess = |ks: Distance| ks.value - ks.noise_floor;
        let ks = limited[usize::from(excess(limited[1]) > excess(limited[0]))];
        Ok(Trial { seen, distributions, held, ks })
    }

    pub fn finish(&self, trial: Trial) -> Fidelity {
        /// More would cost time and teach the trees little.
        const MOST_TO_LEARN: usize = 50_000;
        let [kept, held] = &self.features;
        let half = trial.seen.features.count() / 2;
        let copy = [0, half]
            .map(|first| Sample::equal(trial.seen.features.points.columns(first, half).into()));
        let accuracy = classifier::accuracy(
            [&kept.thinned(MOST_TO_LEARN), &copy[0].thinned(MOST_TO_LEARN)],
            [held, &copy[1]],
        );
        // Twice the noise floor is four standard deviations, and a tenth is of no consequence.
        let tail_misfit = |tail: &TailRatio| {
            tail.ratio.value.ln().abs() / (2.0 * tail.ratio.noise_floor.ln()).max(0.1)
        };
        let tails = self.view.tail_ratios(&self.all, &trial.distributions).into_iter();
        let tail = tails
            .filter(|tail| tail.probability * self.all[0].effective_size() > 30.0)
            .max_by(|a, b| tail_misfit(a).total_cmp(&tail_misfit(b)));

        let mut faults = Vec::new();
        if self.has_too_few {
            let size = self.effective_size;
            faults.push(format!(
                "{size:.0} effective particles are too few to describe a PDF, or to check a copy"
            ));
        } else {
            let Distance { value, noise_floor } = trial.ks;
            faults.extend(
                (value > noise_floor)
                    .then(|| format!("K-S is {value:.3}, where noise explains {noise_floor:.3}")),
            );
            let is_told_apart =
                accuracy.value - 0.5 > (2.1 * (accuracy.noise_floor - 0.5)).max(0.01);
            faults.extend(is_told_apart.then(|| {
                format!(
                    "a classifier tells copy from original {:.0}% of the time",
                    100.0 * accuracy.value
                )
            }));
            // A mode that is too rare for any of those shows as particles far from the rest.
            let pairs = self.view.quantities.iter().zip(self.all.iter().zip(&trial.distributions));
            let mut strays = pairs.map(|(quantity, (all, copy))| {
                (quantity.name, all.far_out(copy, quantity.resolution))
            });
            // The square root of a count has a deviation of a half, so this is over three of the two.
            let root = |share: f64| (share * self.all[0].effective_size()).sqrt();
            let strays = strays.find(|(_, [own, copy])| root(*own) - root(*copy) > 1.9);
            faults.extend(strays.map(|(name, shares)| {
                let [own, copy] = shares.map(|share| 100.0 * share.abs());
                format!(
                    "{own:.2}% of the particles lie far out in {name}, and {copy:.2}% of the copy"
                )
            }));
            faults.extend(tail.iter().filter(|tail| tail_misfit(tail) > 1.0).map(|tail| {
                format!(
                    "a {:e} tail of {} has {:.2} times its probability",
                    tail.probability, tail.quantity, tail.ratio.value
                )
            }));
        }
        Fidelity {
            ks: worst_ks(&trial.held),
            kl: trial.held.iter().map(|pair| pair.kullback_leibler().value).fold(0.0, f64::max),
            classifier_accuracy: accuracy,
            tail_ratio: tail.map(|tail| tail.ratio.value),
            faults,
        }
    }
}
