//! How well `compress` keeps a cloud when it is left to choose.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

use crate::{
    clouds::{J2, LOW, NOISE, ROUND, bent_cloud, changed_cloud, copy_distance, low_cloud, normal},
    folder::{AXES, Folder, distance_km},
};

#[track_caller]
fn assert_kept(folder: &Folder, most_bytes: f64) {
    folder.run_clean("compress cloud.arrow -o archive.parquet");
    let (ks, bytes) = (copy_distance(folder), folder.numbers("archive.parquet", "bytes")[0]);
    let accuracy = folder.metric("score.arrow", "classifier_accuracy")[0];
    assert!(ks < NOISE && accuracy < 0.52 && bytes <= most_bytes, "{ks} {accuracy} {bytes}");
}

#[test]
fn any_two_body_cloud_with_a_gaussian_start_takes_under_256_bytes() {
    for (elements, sigma) in [
        ("a_km = 35000, e = 0.2", "position_km = [1, 1, 0], velocity_km_s = [0.001, 0.001, 0]"),
        ("a_km = 42095, e = 0.8182, i_deg = 28.5, mean_anomaly_deg = 180", ROUND),
        // It spans several turns.
        (LOW, "position_km = 1, velocity_km_s = 0.03"),
        ("a_km = 8000, i_deg = 180", ROUND),
        ("a_km = 42164", "position_km = 1000, velocity_km_s = 0.1"),
        ("a_km = 140000, e = 0.95, i_deg = 63", ROUND),
        // Radial speed alone is uncertain, so the period, and in time the longitude, follow its square.
        (LOW, "frame = 'RIC', position_km = 0.001, velocity_km_s = [0.005, 1e-7, 1e-6]"),
    ] {
        assert_kept(&bent_cloud("", elements, sigma), 256.0);
    }
}

#[test]
fn two_thousand_particles_are_enough_for_a_cloud_of_several_turns() {
    let folder = bent_cloud("", LOW, "position_km = 1, velocity_km_s = 0.03");
    folder.run_clean("propagate t.arrow -c s.toml --to +3d -n 2000 --seed 1 -o few.arrow");
    folder.run_clean("compress few.arrow -o archive.parquet");
    folder.run_clean("score archive.parquet --against cloud.arrow -o score.arrow");
    assert!(folder.worst_ks("score.arrow") <= 0.035);
    let [bytes, ratio] =
        ["bytes", "compression_ratio"].map(|name| folder.metric("score.arrow", name)[0]);
    assert!((bytes * ratio - 2000.0 * 48.0).abs() < 1e-6);
}

#[test]
fn a_cloud_that_j2_has_rippled_is_kept_in_mean_elements() {
    let folder = bent_cloud(J2, LOW, "position_km = 1, velocity_km_s = 0.01");
    assert_kept(&folder, 1200.0);
    assert_eq!(folder.texts("archive.parquet", "coordinates"), ["mean"]);
}

#[test]
fn a_burn_that_may_not_have_happened_makes_two_modes() {
    let folder = changed_cloud(|errors, generator| {
        errors[4] += f64::from(generator.random_bool(0.3)) * (2e-3 + 1e-4 * normal(generator));
    });
    assert_kept(&folder, 512.0);
    assert_eq!(folder.numbers("archive.parquet", "modes"), [2.0]);
}

#[test]
fn heavy_tails_and_sharp_edges_are_kept() {
    let heavy = changed_cloud(|errors, generator| {
        let scale = (0.4 * normal(generator)).exp();
        errors.iter_mut().for_each(|error| *error *= scale);
    });
    assert_kept(&heavy, 1200.0);
    let tail = heavy.labelled("score.arrow", "quantity", "energy_km2_s2_above_1e-2", "value")[0];
    assert!((0.7..1.4).contains(&tail), "{tail}");
    let sharp = changed_cloud(|errors, generator| {
        errors[0] += generator.random_range(-100.0..100.0);
        errors[3] += generator.random_range(-0.1..0.1);
    });
    assert_kept(&sharp, 1200.0);
}

#[test]
fn uncertain_drag_is_stored_with_the_orbit() {
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01\n[forces]\n{J2}\ndrag = true\n[[object]]\nname = 'sat'\n\
         elements = {{ {LOW} }}\narea_to_mass_m2_kg = 0.05\n\
         sigma = {{ position_km = 0.1, velocity_km_s = 0.0001, area_to_mass_m2_kg = 0.01 }}"
    ));
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder.run_clean("propagate t.arrow -c s.toml --to +1d -n 20000 -o cloud.arrow");
    assert_kept(&folder, 1200.0);
    assert!(folder.labelled("score.arrow", "quantity", "area_to_mass_m2_kg", "value")[0] < NOISE);
}

#[test]
fn weights_and_repeats_count_alike() {
    let folder = changed_cloud(|_, _| ());
    let cloud = folder.states("cloud.arrow");
    // Three times the weight on one side of the orbit's plane.
    let copies = |point: &[f64; 6]| if point[2] > cloud[0][2] { 3 } else { 1 };
    let repeated = cloud.iter().flat_map(|point| std::iter::repeat_n(*point, copies(point)));
    folder.write_particles("repeated.arrow", "2025-03-02", &Vec::from_iter(repeated));
    let row = |point: &[f64; 6]| {
        format!("sat,2025-03-02,{},{}\n", point.map(|x| x.to_string()).join(","), copies(point))
    };
    let header = "object,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,weight\n";
    folder.write("weighted.csv", header.to_owned() + &String::from_iter(cloud.iter().map(row)));
    folder.run("ingest weighted.csv -o cloud.arrow");
    for input in ["cloud.arrow", "repeated.arrow"] {
        folder.run(&format!("compress {input} -c s.toml -o archive.parquet"));
        assert!(copy_distance(&folder) < NOISE, "{input}");
    }
}

#[test]
fn the_families_that_resampling_leaves_are_not_taken_for_modes() {
    for seed in 0..3 {
        let (folder, mut generator) = (Folder::new(), ChaCha8Rng::seed_from_u64(seed));
        let mut near = |centre: [f64; 6], size: f64| -> [f64; 6] {
            let sigma = |axis| if axis < 3 { size } else { 1e-3 * size };
            std::array::from_fn(|axis| centre[axis] + sigma(axis) * normal(&mut generator))
        };
        let mut cloud = Vec::new();
        for _ in 0..512 {
            let parent = near([7000.0, 0.0, 0.0, 0.0, 4.7, 5.9], 0.06);
            cloud.extend((0..64).map(|_| near(parent, 0.1)));
        }
        folder.write_particles("cloud.arrow", "2025-03-01", &cloud);
        folder.write("s.toml", "[forces]");
        let said = folder.run("compress cloud.arrow -c s.toml -o archive.parquet");
        // Each particle is drawn from one Gaussian.
        assert!(!said.contains("K-S is"), "{said}");
        assert!(folder.numbers("archive.parquet", "bytes")[0] <= 1200.0, "{said}");
    }
}

#[test]
fn a_gaussian_is_stored_exactly_even_if_some_of_it_escapes() {
    let folder = Folder::with_scenario(
        "epoch = 2025-03-01\n[[object]]\nname = 'sat'\nposition_km = [7000, 0, 0]\n\
         velocity_km_s = [0, 10.67, 0]\nsigma = { position_km = 1, velocity_km_s = 0.01 }",
    );
    folder.run_clean("truth -c s.toml -o t.arrow --prior cloud.arrow");
    assert_kept(&folder, 256.0);
    assert_eq!(folder.numbers("archive.parquet", "ks"), [0.0]);
    let messages = folder.run("compress cloud.arrow --method ica -o archive.parquet");
    assert!(messages.contains("the coordinates are Cartesian"), "{messages}");
    folder.refuse(
        "decorrelate cloud.arrow --coordinates equinoctial -o x.arrow",
        &["cloud.arrow", "open"],
    );
}

#[test]
fn a_poor_copy_is_never_stored_in_silence() {
    let folder = low_cloud();
    for flags in ["--method ica --coordinates cartesian", "--codec wavelet --keep 2"] {
        let messages = folder.run(&format!("compress cloud.arrow {flags} -o archive.parquet"));
        assert!(messages.contains("warning:") && messages.contains("poor copy"), "{messages}");
        let stated = folder.numbers("archive.parquet", "ks")[0];
        assert!((stated - copy_distance(&folder)).abs() < 1.5 * NOISE);
        assert!(folder.run("reconstruct archive.parquet -o x.arrow").contains("was a poor copy"));
    }
    for count in [2, 5, 30] {
        folder.run_clean(&format!("propagate t.arrow -c s.toml --to +1d -n {count} -o few.arrow"));
        let messages = folder.run("compress few.arrow -o archive.parquet");
        assert!(messages.contains(&format!("{count} effective particles are too few")));
    }
}

#[test]
fn a_rare_burn_is_kept_or_missed_aloud() {
    let folder = changed_cloud(|errors, generator| {
        errors[4] += f64::from(generator.random_bool(0.0004)) * 0.02;
    });
    let messages = folder.run("compress cloud.arrow -o archive.parquet");
    folder.run("reconstruct archive.parquet -n 100000 -o copy.arrow");
    // The burn moves a particle by 3,000 km in a day, and the errors by 40.
    let centre = folder.states("cloud.arrow")[0];
    let burnt =
        folder.states("copy.arrow").into_iter().filter(|x| distance_km(x, &centre) > 1000.0);
    assert!(messages.contains("poor copy") || burnt.count() >= 4, "{messages}");
}

#[test]
fn a_positive_parameter_stays_positive_and_is_never_left_out_of_a_score_in_silence() {
    let folder = changed_cloud(|_, _| ());
    let mut csv = format!("object,epoch,{},area_to_mass_m2_kg\n", AXES.join(","));
    for (point, share) in folder.states("cloud.arrow").iter().zip(1..2000) {
        let (state, ratio) =
            (point.map(|x| x.to_string()).join(","), -(f64::from(share) / 2e3).ln());
        csv += &format!("sat,2025-03-02,{state},{ratio}\n");
    }
    folder.write("ratios.csv", csv);
    folder.run_clean("ingest ratios.csv -o ratios.arrow");
    folder.run_clean("compress ratios.arrow -c s.toml -o archive.parquet");
    folder.run_clean("reconstruct archive.parquet -o copy.arrow");
    assert!(folder.numbers("copy.arrow", "area_to_mass_m2_kg").iter().all(|&ratio| ratio >= 0.0));
    assert!(folder.run("score copy.arrow --against cloud.arrow").contains("is not scored"));
}

#[test]
fn a_long_table_of_sources_keeps_every_row_with_its_mode_and_weight() {
    let (folder, mut generator) = (Folder::new(), ChaCha8Rng::seed_from_u64(0));
    let mut csv = format!("object,epoch,{},weight,area_to_mass_m2_kg\n", AXES.join(","));
    let is_apart = |row: usize| row.is_multiple_of(3);
    for row in 0..20_500 {
        let [x, y, z, u, v, w] = [(); 6].map(|()| normal(&mut generator));
        let x = 7000.0 + x + if row < 20_000 && is_apart(row) { 200.0 } else { 0.0 };
        let state = [x, y, z, 1e-3 * u, 7.5 + 1e-3 * v, 1e-3 * w].map(|value| value.to_string());
        csv += &match row {
            ..20_000 => format!("a,2025-03-01,{},{},\n", state.join(","), 1 + row % 2),
            _ => format!("b,2025-03-01,{},,0.02\n", state.join(",")),
        };
    }
    folder.write("cloud.csv", csv);
    folder.run_clean("ingest cloud.csv -o cloud.arrow");
    folder.run_clean("decorrelate cloud.arrow -o sources.parquet");
    assert_eq!(folder.states("sources.parquet"), folder.states("cloud.arrow"));
    let [modes, weights] = ["mode", "weight"].map(|name| folder.numbers("sources.parquet", name));
    assert!((0..20_000).all(|row| (modes[row] == modes[0]) == is_apart(row)));
    let expected = |row| if row < 20_000 { (1 + row % 2) as f64 / 30_000.0 } else { 1.0 / 500.0 };
    assert!((0..20_500).all(|row| (weights[row] / expected(row) - 1.0).abs() < 1e-9));
    let areas = folder.table("sources.parquet").numbers("area_to_mass_m2_kg").unwrap();
    assert_eq!([areas[19_999], areas[20_000]], [None, Some(0.02)]);
    // Within a mode, each source is a linear function of its own row's state.
    let (states, first) =
        (folder.states("sources.parquet"), folder.numbers("sources.parquet", "s1"));
    let rows = Vec::from_iter((0..20_000).step_by(3));
    let terms =
        |at: usize, axis: usize| states[rows[at]].get(axis).map_or(1.0, |x| x - states[0][axis]);
    let (basis, _) = nalgebra::DMatrix::from_fn(rows.len(), 7, terms).qr().unpack();
    let found = nalgebra::DVector::from_fn(rows.len(), |at, _| first[rows[at]]);
    assert!(found.amax() > 2.0 && (&basis * basis.tr_mul(&found) - &found).amax() < 0.05);
}
