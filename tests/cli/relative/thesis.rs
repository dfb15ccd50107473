//! The pipelines of `pipelines/relative/`, on fewer seeds than `benches/relative.py` has.

use crate::folder::{Folder, mean};

#[test]
fn over_ten_thousand_transfers_the_median_misses_are_the_thesis_s() {
    let folder = Folder::after_pipeline("relative/lambert", "");
    for (solver, range_m) in [("cw", 3.9..4.4), ("cw2", 0.6e-3..1.1e-3), ("classical", 0.0..1.3e-6)]
    {
        let mut misses_km =
            folder.labelled("out/transfers.misses.parquet", "quantity", solver, "value");
        misses_km.sort_by(f64::total_cmp);
        assert!(misses_km.len() > 9990 && range_m.contains(&(1e3 * misses_km[5000])), "{solver}");
    }
}

#[test]
fn the_single_target_ends_within_ten_centimetres_and_its_stated_uncertainty() {
    let folder = Folder::after_pipeline("relative/single-target", "summary --set seed=1..10");
    assert!(folder.metric("out/summary.parquet", "position_error_km")[0] < 1e-4);
    assert!(folder.metric("out/summary.parquet", "velocity_error_km_s")[0] < 1.5e-8);
    // The 99.8% interval of χ² with 60 degrees of freedom, over 10.
    assert!((3.17..9.96).contains(&folder.metric("out/summary.parquet", "nees")[0]));
    folder.run("run m.toml --out out --set seed=1");
    folder.run_clean("reconstruct out/archive.parquet -n 5000 -o copy.parquet");
    assert!(
        folder.run("score copy.parquet --against out/cloud.parquet").contains("the PDFs agree")
    );
}

#[test]
fn doubling_the_baseline_halves_the_uncertainty() {
    let folder = Folder::after_pipeline("relative/baseline", "");
    let sigmas = [1, 2, 4, 8]
        .map(|baseline| folder.metric(&format!("out/summary/{baseline}.parquet"), "ric_sigma_km"));
    for pair in sigmas.windows(2) {
        let [shorter, longer] =
            [0, 1].map(|side| pair[side].iter().map(|sigma| sigma * sigma).sum::<f64>().sqrt());
        assert!((1.8..2.2).contains(&(shorter / longer)), "{sigmas:?}");
    }
}

#[test]
fn on_the_debris_cloud_the_cphd_counts_nine_and_beats_the_phd() {
    let folder = Folder::after_pipeline("relative/debris-cloud", "--set seed=1..8");
    let [cphd, phd, automatic] = ["cphd", "phd", "automatic"]
        .map(|stage| mean(&folder.metric(&format!("out/{stage}-summary.parquet"), "ospa_km")));
    assert!(cphd < 0.003 && cphd < phd && automatic < 1.5 * cphd, "{cphd} {phd} {automatic}");
    // The last enters at 720 s, and is linked two scans later.
    let nine = (1..=8).flat_map(|seed| {
        folder
            .labelled(&format!("out/cphd/{seed}.cardinality.parquet"), "quantity", "9", "value")
            .split_off(14)
    });
    assert!(mean(&Vec::from_iter(nine.map(|chance| f64::from(chance > 0.5)))) >= 0.95);
    assert_eq!(folder.metric("out/cphd-score/1.parquet", "ospa_km").len(), 181);
    let page = folder.text("out/report/1.html");
    assert!(
        ["Tracks in the Hill frame", "number of objects", "OSPA"]
            .iter()
            .all(|words| page.contains(words))
    );
}
