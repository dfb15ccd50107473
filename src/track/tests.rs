use nalgebra::{DMatrix, DVector, dmatrix, dvector};

use super::{
    cardinality::Cardinality,
    intensity::{self, Component, total_weight},
    phd::Phd,
    scan::Scan,
};
use crate::{
    filter,
    math::{
        gaussian::Gaussian,
        normal_below,
        random::{Stream, normal},
    },
    testing::stone_soup,
};

/// Measures the first rows, and sees where the first is above `edge`.
struct Linear {
    detections: DMatrix<f64>,
    sigma: f64,
    clutter: f64,
    detection: f64,
    edge: f64,
}

impl Linear {
    fn new(rows: usize, values: &[f64], sigma: f64, clutter: f64, detection: f64) -> Self {
        let detections = DMatrix::from_column_slice(rows, values.len() / rows, values) / sigma;
        Self {
            detections,
            sigma,
            clutter: clutter * sigma.powi(rows as i32),
            detection,
            edge: -1e9,
        }
    }
}

impl Scan for Linear {
    fn detections(&self) -> &DMatrix<f64> {
        &self.detections
    }

    fn clutter(&self, _: usize) -> f64 {
        self.clutter
    }

    fn measure(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        points.rows(0, self.detections.nrows()) / self.sigma
    }

    fn detection_probability(&self) -> f64 {
        self.detection
    }

    fn nearest_edge(&self, belief: &Gaussian) -> (f64, DVector<f64>) {
        let inward = DVector::from_fn(belief.mean.len(), |row, _| f64::from(row == 0));
        ((belief.mean[0] - self.edge) / belief.root[0], inward)
    }
}

fn scalar(weight: f64, mean: f64, variance: f64) -> Component {
    Component {
        weight,
        label: 0,
        gaussian: Gaussian { mean: dvector![mean], root: dmatrix![variance.sqrt()] },
    }
}

fn cphd(components: impl IntoIterator<Item = Component>, count: &Cardinality) -> Phd {
    let mut filter = Phd::new(true);
    components.into_iter().for_each(|one| _ = filter.add([one]));
    filter.add_count(count);
    filter
}

#[test]
fn one_cphd_update_is_that_of_enumerating_the_associations() {
    let count = Cardinality::of([0.1, 0.2, 0.4, 0.2, 0.1]);
    let mut filter = cphd([scalar(1.2, 0.0, 1.0), scalar(0.8, 3.0, 0.5)], &count);
    filter.update(&Linear::new(1, &[0.2, 2.5, 7.0], 0.5, 2.0 / 20.0, 0.9));
    let missed =
        |mean| filter.components.iter().find(|one| one.gaussian.mean[0] == mean).unwrap().weight;
    let mut found = Vec::from_iter(filter.cardinality().probabilities());
    found.extend([missed(0.0), missed(3.0), total_weight(&filter.components)]);
    let expected = [
        0.02570080, 0.18335790, 0.68418350, 0.09721367, 0.00954413, 0.12033215, 0.08022143,
        1.88154242,
    ];
    assert!((DVector::from_vec(found) - DVector::from_row_slice(&expected)).amax() < 1e-8);
}

#[test]
fn with_a_poisson_number_the_cphd_is_the_phd_even_for_a_hundred_objects_among_a_hundred_alarms() {
    let objects = || (0..100).map(|index| scalar(1.0, 30.0 * f64::from(index), 1.0));
    let seen = Vec::from_iter((0..200).map(|index| 15.0 * f64::from(index) + 0.5));
    // The ratios are about 1e5, so their symmetric functions are beyond any float.
    for clutter in [0.03, 1e-6] {
        let (mut plain, mut counted) =
            (Phd::new(false), cphd(objects(), &Cardinality::poisson(100.0)));
        plain.add(objects());
        for filter in [&mut plain, &mut counted] {
            filter.update(&Linear::new(1, &seen, 1.0, clutter, 0.95));
        }
        assert_eq!(plain.components.len(), counted.components.len());
        for (plain, counted) in plain.components.iter().zip(&counted.components) {
            assert!((counted.weight / plain.weight - 1.0).abs() < 1e-9);
        }
        let mean: f64 =
            (0..).zip(counted.cardinality().probabilities()).map(|(n, p)| f64::from(n) * p).sum();
        assert!((mean - total_weight(&plain.components)).abs() < 1e-7);
    }
}

#[test]
fn survival_and_births_are_a_binomial_and_a_sum() {
    let mut count = Cardinality::between(2, 2);
    count.survive(0.9);
    count.add(&Cardinality::of([0.5, 0.5]));
    let found = DVector::from_vec(count.probabilities().collect());
    assert!((found - dvector![0.005, 0.095, 0.495, 0.405]).amax() < 1e-12);
}

#[test]
fn a_miss_at_the_edge_leaves_the_moments_of_what_is_not_seen() {
    let (mut filter, mut generator) = (Phd::new(false), Stream::new(0).generator());
    filter.add([scalar(1.0, 1.0, 4.0)]);
    filter.update(&Linear { edge: 0.0, ..Linear::new(1, &[], 1.0, 1.0, 0.9) });
    let draws = (0..400_000).map(|_| 1.0 + 2.0 * normal(&mut generator));
    let sums = draws
        .map(|x| dvector![1.0, x, x * x] * if x > 0.0 { 0.1 } else { 1.0 })
        .reduce(|a, b| a + b)
        .unwrap();
    let Component { weight, gaussian, .. } = &filter.components[0];
    assert!((weight - (1.0 - 0.9 * normal_below(0.5))).abs() < 1e-12);
    assert!((gaussian.mean[0] - sums[1] / sums[0]).abs() < 0.01);
    assert!((gaussian.covariance()[0] + gaussian.mean[0].powi(2) - sums[2] / sums[0]).abs() < 0.02);
}

#[test]
fn extraction_finds_each_object_once_and_leaves_a_far_part_out_of_its_mean() {
    let mut filter = Phd::new(false);
    // Two objects under one label, one under two, and one with a light part far away.
    filter.add([scalar(1.0, 0.0, 1.0), scalar(0.9, 50.0, 1.0)]);
    filter.add([scalar(0.5, 100.0, 1.0)]);
    filter.add([scalar(0.5, 100.2, 1.0)]);
    filter.add([scalar(0.6, 200.0, 1.0), scalar(0.3, 201.5, 1.0), scalar(0.1, 230.0, 1.0)]);
    filter.reduce(&filter::Settings::default());
    let mut found =
        Vec::from_iter(filter.estimates().into_iter().map(|one| (one.label, one.gaussian)));
    found.sort_by_key(|one| one.0);
    assert_eq!(Vec::from_iter(found.iter().map(|one| one.0)), [0, 1, 3, 4]);
    for ((_, gaussian), mean) in found.iter().zip([0.0, 100.1, 200.5, 50.0]) {
        assert!((gaussian.mean[0] - mean).abs() < 1e-9, "{}", gaussian.mean);
    }
    let spread = 1.0 + 0.6 * 0.25 + 0.3 + 0.1 * 29.5 * 29.5;
    assert!((found[2].1.covariance()[0] - spread).abs() < 1e-9);
}

#[derive(serde::Deserialize)]
struct PeerScan {
    detections: Vec<f64>,
    components: usize,
    weight: f64,
    moment: Vec<f64>,
    /// Its weight, mean and covariance.
    heaviest: Vec<f64>,
}

#[test]
fn the_phd_of_a_linear_case_is_stone_soups() {
    let (mut filter, unit) = (Phd::new(false), DMatrix::identity(4, 4));
    filter.add(stone_soup::<Vec<f64>>("starts").chunks(4).map(|start| Component {
        weight: 1.0,
        label: 0,
        gaussian: Gaussian { mean: DVector::from_row_slice(start), root: unit.clone() },
    }));
    let motion =
        DMatrix::from_fn(4, 4, |row, column| f64::from(column == row || column == row + 2));
    for peer in stone_soup::<Vec<PeerScan>>("scans") {
        intensity::predict(
            &mut filter.components,
            |points| Ok(&motion * points),
            Some(&(&unit * 0.2)),
        )
        .unwrap();
        filter.survive(0.98);
        filter.update(&Linear::new(2, &peer.detections, 1.0, 0.003, 0.9));
        filter.components.retain(|one| one.weight >= 1e-5);
        let all = &filter.components;
        assert_eq!(all.len(), peer.components);
        let moment =
            all.iter().fold(DVector::zeros(4), |sum, one| sum + &one.gaussian.mean * one.weight);
        let Component { weight, gaussian, .. } =
            all.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)).unwrap();
        let ours = [
            &[total_weight(all)],
            moment.as_slice(),
            &[*weight],
            gaussian.mean.as_slice(),
            gaussian.covariance().as_slice(),
        ]
        .concat();
        for (ours, theirs) in
            ours.iter().zip([vec![peer.weight], peer.moment, peer.heaviest].concat())
        {
            assert!((ours - theirs).abs() < 1e-9, "{ours} {theirs}");
        }
    }
}
