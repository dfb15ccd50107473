//! The pipelines of `pipelines/characterize/`, on a few seeds. `benches/characterize.py` has the
//! full sets.

use crate::folder::{Folder, project};

/// With `s.toml`, which is these dotted keys over one of the papers' scenarios.
pub fn with_paper(scenario: &str, keys: &str) -> Folder {
    let path = project(&format!("pipelines/characterize/{scenario}.scenario.toml"));
    Folder::with_scenario(&format!("include = [{path:?}]\n{keys}"))
}

/// The same, with the truth `t`, the prior `p` and the observations `o`.
pub fn simulated(scenario: &str, keys: &str, seed: u32) -> Folder {
    let folder = with_paper(scenario, keys);
    folder.run_clean(&format!("truth -c s.toml -o t.parquet --prior p.parquet --seed {seed}"));
    folder.run_clean(&format!("observe t.parquet -c s.toml -o o.parquet --seed {seed}"));
    folder
}

/// Its outputs are in `out`.
fn run(pipeline: &str, flags: &str) -> Folder {
    Folder::after_pipeline(&format!("characterize/{pipeline}"), flags)
}

/// The winner of a stage, and whether it fits.
fn winner(folder: &Folder, stage: &str) -> (String, bool) {
    let name = format!("out/{stage}.verdict.parquet");
    (folder.texts(&name, "quantity").remove(0), folder.metric(&name, "winner_fits") == [1.0])
}

#[test]
fn the_attitude_filter_ends_nearer_than_it_began_and_knows_it() {
    let folder = run("attitude", "");
    let errors_deg = folder.metric("out/score.parquet", "attitude_error_deg");
    assert!(errors_deg[errors_deg.len() - 1] < 0.2 * errors_deg[0]);
    // The root of the 99.9% point of χ² with three degrees of freedom.
    assert!(folder.metric("out/score.parquet", "attitude_mahalanobis").pop() < Some(4.03));
}

#[test]
fn a_truth_in_the_bank_wins_and_fits() {
    for (pipeline, stages, truth) in [
        ("size", ["mmae", "me"], "size-5"),
        ("material", ["mmae", "me"], "material-5"),
        ("size-and-material", ["mmae", "hme"], "material-5+size-5"),
        ("ratio", ["mmae", "alm"], "ratio-4"),
    ] {
        let folder = run(pipeline, "");
        for stage in stages {
            assert_eq!(winner(&folder, stage), (truth.into(), true), "{stage}");
        }
        assert!(folder.labelled("out/mmae.parquet", "model", truth, "weight").pop() > Some(0.95));
    }
}

#[test]
fn the_nearest_size_wins_though_it_does_not_fit() {
    let folder = run("size-near", "");
    assert_eq!(
        [winner(&folder, "mmae"), winner(&folder, "me")],
        [(); 2].map(|()| ("size-1".into(), false))
    );
}

#[test]
fn sizes_far_from_the_bank_fit_no_model_and_are_found_by_refinement() {
    for (pipeline, truth_m) in
        [("size-far", [5.3682, 0.6662, 1.74952]), ("size-outside", [10.8283, 11.1636, 11.9493])]
    {
        let folder = run(pipeline, "");
        assert!(!winner(&folder, "mmae").1 && !winner(&folder, "me").1);
        let [found_m, sigmas_m] = ["refined", "refined_sigma"]
            .map(|metric| folder.metric("out/mmae.verdict.parquet", metric));
        let [x, y, z] = truth_m;
        let ratio = folder.numbers("out/mmae.states.parquet", "area_to_mass_m2_kg")[0];
        assert!((ratio / (0.5 * (x * y + y * z + z * x) / 1000.0) - 1.0).abs() < 0.05);
        for axis in 0..3 {
            assert!(
                (found_m[axis] - truth_m[axis]).abs() < 4.0 * sigmas_m[axis]
                    && sigmas_m[axis] < 0.01
            );
        }
    }
}

#[test]
fn the_time_and_the_size_of_a_burn_are_found() {
    for pipeline in ["burn", "burn-in-track"] {
        let folder = run(pipeline, "");
        for stage in ["mmae", "hme"] {
            assert_eq!(winner(&folder, stage).0, "minute-100-3");
            assert!(
                folder.metric(&format!("out/{stage}.verdict.parquet"), "won_after_s")[0] > 6000.0
            );
        }
    }
}

#[test]
fn the_enhanced_hierarchy_finds_both_properties_and_the_original_does_not() {
    let folder = run("hierarchies", "");
    assert_eq!(winner(&folder, "hme").0, "size-1+material-5");
    assert!(!winner(&folder, "original").0.contains('+'));
    let folder = run("hierarchy-trials", "--set seed=1..6");
    let found =
        (1..=6).filter(|seed| winner(&folder, &format!("hme/{seed}")).0 == "size-1+material-5");
    assert!(found.count() >= 5);
}

#[test]
fn a_ratio_between_the_models_is_refined() {
    let folder = run("ratio-between", "");
    assert_eq!(
        [winner(&folder, "mmae"), winner(&folder, "alm")],
        [(); 2].map(|()| ("ratio-4".into(), false))
    );
    let [ratio, sigma] = ["refined", "refined_sigma"]
        .map(|metric| folder.metric("out/mmae.verdict.parquet", metric)[0]);
    assert!((ratio - 2.8).abs() < 4.0 * sigma && sigma < 0.02);
}

#[test]
fn the_likelihood_mixture_follows_a_change_within_two_passes() {
    let folder = run("ratio-change", "");
    let at_end_of = |pass: usize, model| {
        folder.labelled("out/alm.parquet", "model", model, "weight")[16 * pass - 1]
    };
    assert!(at_end_of(4, "ratio-4") > 0.95);
    assert!((6..=8).all(|pass| at_end_of(pass, "ratio-5") > 0.95));
}

#[test]
fn no_sphere_fits_a_spinning_plate() {
    assert!(!winner(&run("ratio-plate", ""), "mmae").1);
}

#[test]
fn the_schmidt_filter_covers_wrong_reflectances_and_the_ukf_does_not() {
    for (pipeline, flags, sigma) in
        [("pointing", "--set sigma=0.1", "0.1"), ("pointing-mismatch", "", "0.2")]
    {
        let folder = run(pipeline, flags);
        let covered = |filter: &str| {
            let names = folder.files(&format!("out/{filter}-score")).into_keys();
            let distances = Vec::from_iter(names.map(|name| {
                folder
                    .metric(&format!("out/{filter}-score/{name}"), "attitude_mahalanobis")
                    .pop()
                    .unwrap()
            }));
            assert_eq!(distances.len(), 6);
            distances.iter().filter(|&&distance| distance < 3.0).count()
        };
        assert!(covered("schmidt") >= 4 && covered("ukf") <= 1, "{sigma}");
    }
}
