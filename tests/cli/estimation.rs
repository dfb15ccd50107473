//! `estimate`: priors, parameters, the gate and process noise.

use std::fmt::Write;

use crate::{
    folder::{Folder, deviation, distance_km, mean},
    trials::{ESTIMATORS, RADAR, TELESCOPE, copies, estimate, simulate},
};

#[test]
fn the_particle_filter_agrees_with_the_ukf_where_the_problem_is_near_linear() {
    let folder = Folder::with_scenario(RADAR);
    for seed in 0..3 {
        simulate(&folder, seed);
        estimate(&folder, "--posterior ukf.arrow");
        estimate(&folder, "--filter particle -n 40000 --posterior particles.arrow");
        folder.run_clean("score particles.arrow --against ukf.arrow -o score.arrow");
        // As far apart as two normals whose means differ by a quarter of a sigma.
        println!("K-S {:.3}", folder.worst_ks("score.arrow"));
        assert!(folder.worst_ks("score.arrow") < 0.1);
    }
}

#[test]
fn a_prior_from_after_the_data_gives_the_same_orbit() {
    let folder = Folder::with_scenario(&RADAR.replace(
        "position_km = 1, velocity_km_s = 0.001",
        "position_km = 0.01, velocity_km_s = 1e-5",
    ));
    simulate(&folder, 0);
    estimate(&folder, "--posterior forward.arrow");
    folder.run("propagate prior.arrow --to +5h -o late.arrow");
    folder.run_clean(
        "estimate o.arrow -c s.toml --prior late.arrow -o e.arrow --posterior backward.arrow",
    );
    assert!(
        distance_km(&folder.states("forward.arrow")[0], &folder.states("backward.arrow")[0]) < 1e-3
    );
}

#[test]
fn an_uncertain_parameter_is_estimated() {
    let scenario =
        TELESCOPE.replace("[[object]]", "srp = true\n[[object]]\narea_to_mass_m2_kg = 5");
    let folder = Folder::with_scenario(&scenario.replace("every_s = 80000", "every_s = 20000"));
    simulate(&folder, 0);
    folder.edit("s.toml", "area_to_mass_m2_kg = 5", "area_to_mass_m2_kg = 3");
    folder.edit("s.toml", "position_km = 100", "area_to_mass_m2_kg = 2, position_km = 100");
    folder.run_clean("estimate o.arrow -c s.toml -o e.arrow");
    assert!((folder.numbers("e.arrow", "area_to_mass_m2_kg").pop().unwrap() - 5.0).abs() < 0.05);
}

#[test]
fn the_gate_drops_a_wild_range_and_keeps_the_angles_beside_it() {
    let folder = Folder::with_scenario(RADAR);
    simulate(&folder, 0);
    let [az, el, mut range] =
        ["az_deg", "el_deg", "range_km"].map(|column| folder.numbers("o.arrow", column));
    range[7] += 30.0;
    let mut csv = String::from("epoch,sensor,az_deg,el_deg,range_km\n");
    for (row, epoch) in folder.texts("o.arrow", "epoch").iter().enumerate().rev() {
        writeln!(csv, "{epoch},radar,{},{},{}", az[row], el[row], range[row]).unwrap();
    }
    folder.write("wild.csv", csv);
    folder.run_clean("ingest wild.csv -o o.arrow");
    for flags in ESTIMATORS {
        let messages = folder
            .run(&format!("estimate o.arrow -c s.toml -o e.arrow --residuals r.arrow {flags}"));
        assert!(messages.contains("the gate rejected 1 of"), "{messages}");
        assert!(
            (folder.labelled("r.arrow", "quantity", "range_km", "postfit")[7] - 30.0).abs() < 0.5
        );
        assert!(estimate(&folder, flags) < 22.5);
    }
}

#[test]
fn a_sigma_that_is_too_small_is_reported() {
    let folder = Folder::with_scenario(RADAR);
    simulate(&folder, 0);
    folder.edit("s.toml", "angle_arcsec = 60", "angle_arcsec = 25");
    assert!(
        folder.run("estimate o.arrow -c s.toml -o e.arrow").contains("times as large as expected")
    );
}

#[test]
fn process_noise_spreads_the_orbit_as_hill_predicts() {
    let (density, gap_s, rate) = (1e-14, 20_000.0, (398_600.441_5 / 7000f64.powi(3)).sqrt());
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01T00:00:00Z\n[forces]\n[filter]\nprocess_noise_km2_s3 = [0, {density:e}, 0]\n\
         [[object]]\nname = 'sat'\nelements = {{ a_km = 7000, mean_anomaly_deg = {} }}\n\
         sigma = {{ position_km = 0, velocity_km_s = 0 }}\n\
         [[sensor]]\nname = 'blind'\nsigma = {{ position_km = 1e6 }}",
        -(rate * gap_s).to_degrees(),
    ));
    folder.write("fix.csv", "epoch,sensor,x_km,y_km,z_km\n2025-03-01T05:33:20Z,blind,7000,0,0\n");
    folder.run_clean("ingest fix.csv -o o.arrow");
    // The responses to an in-track impulse, squared and summed over the gap; x ends radial.
    let sigma = |response: &dyn Fn(f64) -> f64| {
        (0..gap_s as u32).map(|s| density * response(s.into()).powi(2)).sum::<f64>().sqrt()
    };
    let radial = sigma(&|t| 2.0 * (1.0 - (rate * t).cos()) / rate);
    let in_track = sigma(&|t| 4.0 * (rate * t).sin() / rate - 3.0 * t);
    for filter in ["ukf", "ekf", "mixture", "particle"] {
        folder.run(&format!("estimate o.arrow -c s.toml -o e.arrow --filter {filter}"));
        folder.run_clean("propagate e.arrow --to +0s -n 50000 -o p.arrow");
        for (column, expected) in [("x_km", radial), ("y_km", in_track)] {
            let ratio = deviation(&folder.numbers("p.arrow", column)) / expected;
            assert!((ratio - 1.0).abs() < 0.03, "{filter} {column}: {ratio}");
        }
    }
}

#[test]
fn a_wide_prior_costs_no_knowledge_of_the_period() {
    // Once the data dominate, the prior's width cannot matter.
    let scenario = RADAR
        .replace("14400", "86400")
        .replace("\"az_el\", \"range\", \"range_rate\"", "\"ra_dec\"");
    let folder = Folder::with_scenario(&scenario.replace("angle_arcsec = 60", "angle_arcsec = 2"));
    simulate(&folder, 0);
    let mut spreads_km = Vec::new();
    for sigma in ["0.1, velocity_km_s = 0.0001", "10, velocity_km_s = 0.01"] {
        folder.write("wide.toml", folder.bytes("s.toml"));
        folder.edit("wide.toml", "1, velocity_km_s = 0.001", sigma);
        folder.run_clean("estimate o.arrow -c wide.toml -o e.arrow");
        folder.run_clean("propagate e.arrow --to +7d -n 2000 -o p.arrow");
        spreads_km
            .push(["x_km", "y_km", "z_km"].map(|axis| deviation(&folder.numbers("p.arrow", axis))));
    }
    let [narrow, wide] = [0, 1].map(|index| distance_km(&spreads_km[index], &[0.0; 3]));
    assert!((wide / narrow - 1.0).abs() < 0.1, "{narrow} {wide}");
}

#[test]
fn a_parameter_s_sigma_widens_a_prior_from_a_table() {
    let folder = Folder::with_scenario(RADAR);
    simulate(&folder, 0);
    folder.edit("s.toml", "position_km = 1,", "drag_coefficient = 0.5, position_km = 1,");
    estimate(&folder, "");
    folder.run_clean("propagate e.arrow --to +0s -n 20000 -o p.arrow");
    assert!((deviation(&folder.numbers("p.arrow", "drag_coefficient")) - 0.5).abs() < 0.01);
}

#[test]
fn the_mixture_splits_merges_and_prunes_as_its_settings_say() {
    let folder = copies(TELESCOPE, 1);
    let components = |keys: &str| {
        folder.write(
            "keys.toml",
            [&folder.bytes("s.toml"), format!("[filter]\n{keys}").as_bytes()].concat(),
        );
        folder
            .run("estimate o.arrow -c keys.toml -o e.arrow --filter mixture --diagnostics d.arrow");
        folder.metric("d.arrow", "components").into_iter().fold(0.0, f64::max)
    };
    assert_eq!(components("split_entropy = 1e6"), 1.0);
    let kept = "max_components = 15\nmerge_sigma = 0\nprune_below = 1e-300";
    assert!((3.0..=15.0).contains(&components(kept)));
    assert_eq!(components(&kept.replace("1e-300", "0.99")), 1.0);
    assert_eq!(components(&kept.replace("sigma = 0", "sigma = 1e9")), 1.0);
}

#[test]
fn the_normalised_innovation_of_a_consistent_filter_averages_one() {
    let folder = copies(RADAR, 30);
    estimate(&folder, "--diagnostics d.arrow");
    // Of some 4,000 numbers, so its own deviation is 0.022.
    assert!((mean(&folder.metric("d.arrow", "nis")) - 1.0).abs() < 0.08);
}
