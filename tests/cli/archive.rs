//! `decorrelate`, `compress`, `reconstruct` and `score`.

use crate::folder::{Folder, deviation};

/// Two samples of 20,000 from one distribution are this far apart once in 10,000 times.
const NOISE: f64 = 0.022;

/// A cloud that three days have bent far from a Gaussian, as `cloud.arrow`.
fn bent_cloud(elements: &str, sigma: &str) -> Folder {
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01T00:00:00Z\n[forces]\n[[object]]\nname = 'sat'\nelements = {{ {elements} }}\nsigma = {{ {sigma} }}"
    ));
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder.run_clean("propagate t.arrow -c s.toml --to +3d -n 20000 -o cloud.arrow");
    folder
}

fn low_cloud() -> Folder {
    bent_cloud("a_km = 7000, i_deg = 51.6", "position_km = 0.3, velocity_km_s = 0.0003")
}

/// The worst K-S of a copy from `archive.parquet`.
fn copy_distance(folder: &Folder) -> f64 {
    folder.run_clean("reconstruct archive.parquet -n 20000 -o copy.arrow");
    folder.run_clean("score copy.arrow --against cloud.arrow -o score.arrow");
    folder.worst_ks("score.arrow")
}

#[test]
fn each_method_and_codec_keeps_a_bent_cloud_in_few_bytes() {
    let folder = low_cloud();
    for method in ["pca", "ica"] {
        folder.run_clean(&format!("decorrelate cloud.arrow --method {method} -o sources.parquet"));
        assert!((deviation(&folder.numbers("sources.parquet", "s6")) - 1.0).abs() < 0.01);
        for codec in ["fft", "wavelet"] {
            folder
                .run_clean(&format!("compress sources.parquet --codec {codec} -o archive.parquet"));
            assert_eq!(folder.texts("archive.parquet", "codec"), [codec]);
            assert!(copy_distance(&folder) < NOISE, "{method} {codec}");
            folder.run_clean("score archive.parquet --against cloud.arrow -o score.arrow");
            assert!(folder.metric("score.arrow", "bytes")[0] < 2000.0);
        }
    }
}

#[test]
fn retrograde_eccentric_and_flat_clouds_are_kept() {
    let round = "position_km = 1, velocity_km_s = 0.001";
    for (elements, sigma) in [
        ("a_km = 8000, i_deg = 180", round),
        ("a_km = 42095, e = 0.8182, i_deg = 28.5, mean_anomaly_deg = 180", round),
        ("a_km = 35000, e = 0.2", "position_km = [1, 1, 0], velocity_km_s = [0.001, 0.001, 0]"),
    ] {
        let folder = bent_cloud(elements, sigma);
        folder.run_clean("compress cloud.arrow -o archive.parquet");
        assert!(copy_distance(&folder) < NOISE, "{elements}");
    }
}

#[test]
fn a_poor_copy_is_never_stored_in_silence() {
    let folder = low_cloud();
    for flags in ["--coordinates cartesian", "--codec wavelet --keep 2"] {
        let messages = folder.run(&format!("compress cloud.arrow {flags} -o archive.parquet"));
        assert!(messages.contains("warning:") && messages.contains("poor copy"), "{messages}");
        assert!(
            (folder.numbers("archive.parquet", "ks")[0] - copy_distance(&folder)).abs() < NOISE
        );
    }
}

#[test]
fn open_orbits_fall_back_to_cartesian_coordinates() {
    let folder = Folder::with_scenario(
        "epoch = 2025-03-01\n[[object]]\nname = 'sat'\nposition_km = [7000, 0, 0]\nvelocity_km_s = [0, 10.67, 0]\n\
         sigma = { position_km = 1, velocity_km_s = 0.01 }",
    );
    folder.run_clean("truth -c s.toml -o t.arrow --prior cloud.arrow");
    assert!(
        folder
            .run("compress cloud.arrow -o archive.parquet")
            .contains("the coordinates are Cartesian")
    );
    assert!(copy_distance(&folder) < NOISE);
    folder.refuse(
        "decorrelate cloud.arrow --coordinates equinoctial -o x.arrow",
        &["cloud.arrow", "open"],
    );
}

#[test]
fn many_gaussians_agree_with_themselves_and_claim_no_compression_ratio() {
    let folder = low_cloud();
    folder.run_clean("truth -c s.toml -o t.arrow --prior prior.arrow");
    folder.run_clean("propagate prior.arrow --to +100s --step-s 1 -o many.arrow");
    assert!(folder.run("score many.arrow --against many.arrow -n 1000").contains("the PDFs agree"));
    assert!(
        !folder.run("compress many.arrow -n 1000 -o archive.parquet").contains("times smaller")
    );
}

#[test]
fn shuffled_columns_pass_on_every_axis_and_fail_on_energy() {
    let folder = low_cloud();
    let cloud = folder.states("cloud.arrow");
    let shuffled =
        |row: usize| std::array::from_fn(|axis| cloud[(row + 101 * axis) % cloud.len()][axis]);
    folder.write_particles(
        "shuffled.arrow",
        "2025-03-04T00:00:00Z",
        &(0..cloud.len()).map(shuffled).collect::<Vec<_>>(),
    );
    assert!(
        folder
            .run("score shuffled.arrow --against cloud.arrow -o score.arrow")
            .contains("the PDFs differ")
    );
    let ks = folder.metric("score.arrow", "ks");
    assert!(ks[..6].iter().all(|&ks| ks < 1e-9) && ks[6] > 0.3, "{ks:?}");
}

#[test]
fn particles_at_another_epoch_come_from_the_nearest_record_and_its_forces() {
    let folder = low_cloud();
    folder.edit("s.toml", "[forces]", "[forces]\ngravity = { degree = 2, order = 0 }");
    folder.run_clean("propagate t.arrow -c s.toml --to +2h --step-s 3600 -n 20000 -o early.arrow");
    folder.run_clean("propagate early.arrow --to +1d -o cloud.arrow");
    folder.run_clean("compress early.arrow -o archive.parquet");
    assert_eq!(folder.table("archive.parquet").rows(), 3);
    folder.run_clean(
        "reconstruct archive.parquet --object sat --at 2025-03-02T02:00:00Z -n 20000 -o copy.arrow",
    );
    folder.run_clean("score copy.arrow --against cloud.arrow -o score.arrow");
    assert!(folder.worst_ks("score.arrow") < NOISE);
}

#[test]
fn errors_and_nees_follow_their_definitions() {
    let folder = Folder::new();
    let truth = [7000.0, 0.0, 0.0, 0.0, 7.5, 0.0];
    // Twelve points, ±√6 along each axis from a centre that is (3, 4, 0, 0, 0, 2) off, have unit variance.
    let point = |index: usize| {
        let mut point = [7003.0, 4.0, 0.0, 0.0, 7.5, 2.0];
        point[index / 2] += if index % 2 == 1 { -6f64.sqrt() } else { 6f64.sqrt() };
        point
    };
    folder.write_particles("truth.arrow", "2025-03-01", &[truth]);
    folder.write_particles("belief.arrow", "2025-03-01", &(0..12).map(point).collect::<Vec<_>>());
    folder.run_clean("score belief.arrow --against truth.arrow -o score.arrow");
    for (metric, expected) in
        [("position_error_km", 5.0), ("velocity_error_km_s", 2.0), ("nees", 29.0)]
    {
        assert!((folder.metric("score.arrow", metric)[0] - expected).abs() < 1e-9, "{metric}");
    }
}

#[test]
fn a_needle_that_curves_in_elements_is_kept() {
    // Radial speed alone is uncertain, so the period, and in time the longitude, follow its square.
    let sigma = "frame = 'RIC', position_km = 0.001, velocity_km_s = [0.005, 1e-7, 1e-6]";
    let folder = bent_cloud("a_km = 8000, i_deg = 30", sigma);
    folder.run_clean("compress cloud.arrow -o archive.parquet");
    assert!(copy_distance(&folder) < NOISE);
}
