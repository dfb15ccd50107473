//! How far a set of tracks is from a set of objects: OSPA (Schuhmacher, Vo and Vo, 2008), GOSPA
//! with α = 2 (Rahmathullah, García-Fernández and Svensson, 2017), and switches of identity
//! (Bernardin and Stiefelhagen, 2008).

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Vector3};

use super::{CARDINALITY_ERROR, FALSE_TRACKS, GOSPA, IDENTITY_SWITCHES, MISSED_OBJECTS, OSPA};
use crate::math::assignment;

/// A name, and its position in kilometres.
pub type Member<'a> = (&'a str, Vector3<f64>);

/// Takes the epochs in order.
pub struct Judge<'a> {
    cutoff_km: f64,
    order: f64,
    /// By object, the track that last followed it.
    followers: BTreeMap<&'a str, &'a str>,
}

impl<'a> Judge<'a> {
    pub fn new(cutoff_km: f64, order: f64) -> Self {
        Self { cutoff_km, order, followers: BTreeMap::new() }
    }

    /// The metrics of one epoch, by name.
    pub fn compare(
        &mut self,
        tracks: &[Member<'a>],
        objects: &[Member<'a>],
    ) -> [(&'static str, f64); 6] {
        // In cutoffs, so that no power overflows.
        let costs = DMatrix::from_fn(objects.len(), tracks.len(), |object, track| {
            ((objects[object].1 - tracks[track].1).norm() / self.cutoff_km)
                .min(1.0)
                .powf(self.order)
        });
        let paired =
            Vec::from_iter(assignment::cheapest(&costs).into_iter().map(|pair| costs[pair]));
        let (cost, near) =
            (paired.iter().sum::<f64>(), paired.iter().filter(|&&cost| cost < 1.0).count());
        let (extra, larger) =
            (tracks.len() as f64 - objects.len() as f64, tracks.len().max(objects.len()));
        let length_km = |cost: f64| self.cutoff_km * cost.powf(1.0 / self.order);
        [
            (OSPA, length_km((cost + extra.abs()) / larger.max(1) as f64)),
            (GOSPA, length_km(cost + 0.5 * extra.abs())),
            (CARDINALITY_ERROR, extra),
            (MISSED_OBJECTS, (objects.len() - near) as f64),
            (FALSE_TRACKS, (tracks.len() - near) as f64),
            (IDENTITY_SWITCHES, self.switches(costs, tracks, objects) as f64),
        ]
    }

    /// An object keeps its track while that is within the cutoff, even if another passes nearer.
    fn switches(
        &mut self,
        mut costs: DMatrix<f64>,
        tracks: &[Member<'a>],
        objects: &[Member<'a>],
    ) -> usize {
        let loyalty = objects.len() as f64;
        for (object, (name, _)) in objects.iter().enumerate() {
            let follower = self.followers.get(name);
            let track = tracks.iter().position(|track| Some(&track.0) == follower);
            if let Some(track) = track.filter(|&track| costs[(object, track)] < 1.0) {
                costs[(object, track)] -= loyalty;
            }
        }
        let pairs = assignment::cheapest(&costs).into_iter().filter(|&pair| costs[pair] < 1.0);
        let has_switched = |&(object, track): &(usize, usize)| {
            let before = self.followers.insert(objects[object].0, tracks[track].0);
            before.is_some_and(|before| before != tracks[track].0)
        };
        pairs.filter(has_switched).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(serde::Deserialize)]
    struct Case {
        tracks: Vec<f64>,
        objects: Vec<f64>,
        order: f64,
        ospa: f64,
        gospa: f64,
    }

    #[test]
    fn ospa_and_gospa_are_stone_soups() {
        for case in crate::testing::stone_soup::<Vec<Case>>("sets") {
            let [tracks, objects] = [&case.tracks, &case.objects].map(|side| {
                Vec::from_iter(side.chunks(3).map(|at| ("", Vector3::from_row_slice(at))))
            });
            let [(_, ospa), (_, gospa), ..] =
                Judge::new(1.5, case.order).compare(&tracks, &objects);
            assert!((ospa - case.ospa).abs() < 1e-12, "{ospa} {}", case.ospa);
            assert!((gospa - case.gospa).abs() < 1e-12, "{gospa} {}", case.gospa);
        }
    }

    #[test]
    fn a_switch_counts_once_and_a_near_pass_does_not() {
        let at = |name, x| (name, Vector3::new(x, 0.0, 0.0));
        let mut judge = Judge::new(1.0, 1.0);
        for (tracks, objects, switches) in [
            (vec![at("a", 0.0), at("b", 5.0)], [0.0, 5.0], 0.0),
            (vec![at("a", 2.4), at("b", 2.0)], [2.0, 2.4], 0.0),
            (vec![at("a", 0.0), at("b", 5.0)], [5.0, 0.0], 2.0),
            (vec![at("b", 5.0)], [5.0, 0.0], 0.0),
            (vec![at("b", 5.0), at("c", 0.0)], [5.0, 0.0], 1.0),
        ] {
            let metrics = judge.compare(&tracks, &[at("1", objects[0]), at("2", objects[1])]);
            assert_eq!(metrics[5], (IDENTITY_SWITCHES, switches));
        }
    }
}
