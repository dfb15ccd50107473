//! The choice of a record: candidates from small to large, until one passes the check.

use std::{collections::BTreeMap, ops::ControlFlow, sync::Arc};

use super::{
    check::{Check, Fidelity},
    modes::Modes,
    part::Part,
    refusals::{open_orbits, single_point},
    settings::Settings,
    site::{Fit, Site},
};
use crate::{
    body::Parameter,
    density::record::Record,
    error::Result,
    math::{random::Stream, weighted::Sample},
};

/// Unless the settings say otherwise, a record is larger than this only if no smaller one has a
/// tolerable K-S, or for the sake of separate modes.
pub const USUAL_BYTES: usize = 1200;
const MOST_BYTES: usize = 5000;
/// How far beyond its limit a K-S is still tolerable.
const TOLERABLE_KS: f64 = 0.004;
const GAUSSIAN_BYTES: usize = 160;

struct Candidate {
    sites: Arc<[Site]>,
    fits: Vec<Fit>,
    record: Record,
    bytes: usize,
}

struct Tried {
    candidate: Candidate,
    excess_ks: f64,
    /// `None` if its K-S is not even tolerable.
    fidelity: Option<Fidelity>,
}

struct Search<'a> {
    particles: &'a Sample,
    uncertain: &'a [Parameter],
    settings: &'a Settings,
    stream: &'a Stream,
    check: Check,
    usual_bytes: usize,
    /// By their number.
    sites: BTreeMap<usize, Option<Arc<[Site]>>>,
    tried: Vec<Tried>,
}

/// The modes of the chosen record, how it did, and whether they are all Gaussian.
pub fn choose(
    particles: &Sample,
    uncertain: &[Parameter],
    settings: &Settings,
    stream: &Stream,
) -> Result<(Vec<Part>, (Fidelity, bool))> {
    let check = Check::new(particles, uncertain, stream);
    let whole =
        Site::new(particles, (0..particles.count()).collect(), &check.is_kept, settings, stream);
    let whole: Arc<[Site]> = Arc::new([whole.ok_or_else(open_orbits)?]);
    let usual_bytes = settings.most_bytes.unwrap_or(USUAL_BYTES);
    let (sites, tried) = (BTreeMap::from([(1, Some(whole.clone()))]), Vec::new());
    let mut search =
        Search { particles, uncertain, settings, stream, check, usual_bytes, sites, tried };
    let passed = search.run(&whole).is_break();
    let closest = || search.tried.iter().min_by(|a, b| search.rank(a).total_cmp(&search.rank(b)));
    let chosen = if passed { search.tried.last() } else { closest() };
    let Tried { candidate, fidelity, .. } = chosen.ok_or_else(single_point)?;
    let fidelity = fidelity.clone().map_or_else(|| search.check.run(&candidate.record), Ok)?;
    let parts = candidate.sites.iter().zip(&candidate.fits).map(|(site, fit)| site.part(fit));
    Ok((parts.collect(), (fidelity, candidate.fits.iter().all(|fit| fit.mode.is_gaussian()))))
}

impl Search<'_> {
    /// Breaks as soon as a candidate passes.
    fn run(&mut self, whole: &Arc<[Site]>) -> ControlFlow<()> {
        let charts = &whole[0].charts;
        for chart in (0..charts.len())
            .filter(|&chart| charts[chart].log_volume <= charts[0].log_volume + 0.05)
        {
            self.attempt(self.candidate(whole, |site| site.gaussian(chart)))?;
        }
        let modes = (!self.check.has_too_few)
            .then(|| Modes::new(charts[0].coordinates, &charts[0].all, &charts[0].kept));
        let Some(mut modes) = modes.flatten() else { return ControlFlow::Continue(()) };

        let most_modes = self.settings.most_bytes.unwrap_or(MOST_BYTES) / GAUSSIAN_BYTES;
        let are_separate =
            |&count: &usize| modes.mixture(count).is_some_and(|mixture| mixture.overlap < 0.003);
        let separate = (2..=most_modes).take_while(are_separate).last().unwrap_or(1);
        if self.settings.most_bytes.is_none() {
            self.usual_bytes = self.usual_bytes.max(256 * separate);
        }
        let gaussians = self.gaussians(&mut modes, separate);
        self.attempt(gaussians)?;

        let mut counts = vec![1, 2, 3, 4, 6, 8, 12, 16, 24, separate];
        counts.sort_unstable();
        counts.dedup();
        for (index, &count) in counts.iter().enumerate() {
            let Some(sites) = self.sites(&mut modes, count) else { break };
            let (settings, next) =
                (self.settings, counts.get(index + 1).map_or(count, |&next| next));
            let straight = self.candidate(&sites, |site| Some(site.straight(settings)?.1.clone()));
            let mut simple = [straight, self.gaussians(&mut modes, next)];
            simple.sort_by_key(|candidate| candidate.as_ref().map(|candidate| candidate.bytes));
            simple.into_iter().try_for_each(|candidate| self.attempt(candidate))?;
            self.attempt(self.bent(&sites))?;
        }
        ControlFlow::Continue(())
    }

    fn allowed_bytes(&self) -> usize {
        let has_tolerable = self.tried.iter().any(|tried| tried.fidelity.is_some());
        let most = self.settings.most_bytes.unwrap_or(MOST_BYTES);
        if has_tolerable { self.usual_bytes.min(most) } else { most }
    }

    /// For `count` modes, or as many as the particles support.
    fn sites(&mut self, modes: &mut Modes, count: usize) -> Option<Arc<[Site]>> {
        (count * GAUSSIAN_BYTES <= self.allowed_bytes()).then_some(())?;
        let count = (1..=count).rfind(|&count| modes.mixture(count).is_some())?;
        let site = |members| {
            Site::new(self.particles, members, &self.check.is_kept, self.settings, self.stream)
        };
        let sites =
            || modes.members(count, &self.stream.named("modes"))?.into_iter().map(site).collect();
        self.sites.entry(count).or_insert_with(sites).clone()
    }

    fn gaussians(&mut self, modes: &mut Modes, count: usize) -> Option<Candidate> {
        let sites = self.sites(modes, count)?;
        self.candidate(&sites, |site| site.gaussian(0))
    }

    /// With as many terms as leave it within the usual size, or failing that with few.
    fn bent(&self, sites: &Arc<[Site]>) -> Option<Candidate> {
        let with = |most_terms| self.candidate(sites, |site| site.bent(most_terms, self.settings));
        let full = with(32)?;
        if self.is_usual(full.bytes) {
            return Some(full);
        }
        let shorter =
            [16, 8].into_iter().filter(|_| full.bytes < 2 * self.usual_bytes).filter_map(with);
        shorter.into_iter().find(|candidate| self.is_usual(candidate.bytes)).or(Some(full))
    }

    /// The laws may grow a little when they are fitted again to all particles.
    fn is_usual(&self, bytes: usize) -> bool {
        bytes + bytes / 16 <= self.usual_bytes
    }

    fn candidate(
        &self,
        sites: &Arc<[Site]>,
        fit: impl Fn(&Site) -> Option<Fit>,
    ) -> Option<Candidate> {
        let fits: Vec<_> = sites.iter().map(fit).collect::<Option<_>>()?;
        let modes = fits.iter().map(|fit| fit.mode.clone()).collect();
        let record = Record::new(self.uncertain, &self.particles.points, modes);
        Some(Candidate { sites: sites.clone(), fits, bytes: record.to_bytes().len(), record })
    }

    fn attempt(&mut self, candidate: Option<Candidate>) -> ControlFlow<()> {
        let is_wanted = |candidate: &Candidate| {
            let is_allowed = self.is_usual(candidate.bytes)
                || (self.allowed_bytes() > self.usual_bytes
                    && candidate.bytes <= self.allowed_bytes());
            let is_new = self.tried.iter().all(|tried| tried.candidate.record != candidate.record);
            self.tried.is_empty() || (is_allowed && is_new)
        };
        let begin =
            |candidate: Candidate| Some((self.check.begin(&candidate.record).ok()?, candidate));
        let Some((trial, candidate)) = candidate.filter(is_wanted).and_then(begin) else {
            return ControlFlow::Continue(());
        };
        let excess_ks = trial.ks.value - trial.ks.noise_floor;
        let fidelity = (excess_ks < TOLERABLE_KS).then(|| self.check.finish(trial));
        let passes = fidelity.as_ref().is_some_and(|fidelity| fidelity.faults.is_empty());
        self.tried.push(Tried { candidate, excess_ks, fidelity });
        if passes { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Among candidates that fail, lower is better. The other faults and the size count as K-S.
    fn rank(&self, tried: &Tried) -> f64 {
        let others = tried.fidelity.as_ref().map_or(1.0, |fidelity| {
            let tail = fidelity.tail_ratio.map_or(0.0, |ratio| ratio.ln().abs().min(4.0));
            0.1 * (fidelity.classifier_accuracy.value - 0.5) + 0.002 * tail
        });
        tried.excess_ks + others + 2e-6 * tried.candidate.bytes as f64
    }
}
