//! `score`.

use crate::{
    clouds::{changed_cloud, low_cloud},
    folder::Folder,
};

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
    assert!(folder.metric("score.arrow", "classifier_accuracy")[0] > 0.99);
    assert!(folder.labelled("score.arrow", "quantity", "joint", "value")[0] > 5.0);
}

#[test]
fn a_wider_gaussian_has_the_tails_and_the_divergence_of_theory() {
    let folder = changed_cloud(|errors, _| errors[0] *= 1.2);
    folder.write("narrow.arrow", changed_cloud(|_, _| ()).bytes("start.arrow"));
    let messages = folder.run("score start.arrow --against narrow.arrow -o score.arrow");
    assert!(messages.contains("the PDFs differ"), "{messages}");
    let of = |quantity, column| folder.labelled("score.arrow", "quantity", quantity, column);
    // Φ(−2.326 / 1.2) / 0.01; the greatest of Φ(x) − Φ(x / 1.2); ln 1.2 + 1 / (2 · 1.2²) − 1 / 2.
    assert!((of("radius_km_above_1e-2", "value")[0] - 2.63).abs() < 0.4);
    let [ks, kl] = of("x_km", "value")[..] else { panic!("there are two scores of an axis") };
    assert!((ks - 0.044).abs() < 0.006 && (kl - 0.0295).abs() < 0.006, "{ks} {kl}");
    assert!((of("x_km", "noise_floor")[0] - 1.358 / 100.0).abs() < 1e-5);
    let floors = folder.table("score.arrow").numbers("noise_floor").unwrap();
    assert!(floors.iter().all(Option::is_some) && of("s6", "value").len() == 1);
}

#[test]
fn errors_and_nees_follow_their_definitions() {
    let folder = Folder::new();
    let truth = [7000.0, 0.0, 0.0, 0.0, 7.5, 0.0];
    // Twelve points, ±√6 along each axis from a centre that is (3, 4, 0, 0, 0, 2) off, have unit
    // variance.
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
