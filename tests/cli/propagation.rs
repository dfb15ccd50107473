//! `truth` and `propagate`.

use std::process::Stdio;

use crate::folder::{Folder, deviation, distance_km, floats, reference};

const LOW_ORBIT: &str = r#"
epoch = 2025-03-01T00:00:00Z
[forces]
gravity = { degree = 2, order = 0 }
[[object]]
name = "sat"
elements = { a_km = 7000, i_deg = 51.6 }
sigma = { position_km = 0.01, velocity_km_s = 0.00001 }
"#;

#[test]
fn every_force_matches_an_independent_integrator() {
    let reference = reference();
    for case in reference["propagations"].as_array().unwrap() {
        let (start, span_s) = (floats(&case["start"]), case["span_s"].as_f64().unwrap());
        let bodies = if case["sun_and_moon"] == true { r#""sun", "moon""# } else { "" };
        let folder = Folder::with_scenario(&format!(
            "epoch = {}\nduration_s = {span_s}\n[forces]\ngravity = {{ degree = {}, order = {} }}\n\
             third_bodies = [{bodies}]\nsrp = {}\ndrag = {}\n[[object]]\nname = 'sat'\n\
             position_km = {:?}\nvelocity_km_s = {:?}\narea_to_mass_m2_kg = {}",
            reference["epoch"],
            case["degree"],
            case["order"],
            case["srp"],
            case["drag"],
            &start[..3],
            &start[3..],
            case["area_to_mass"],
        ));
        folder.run_clean("truth -c s.toml -o t.parquet");
        let end = folder.states("t.parquet")[usize::from(span_s > 0.0)];
        let miss_m = 1e3 * distance_km(&end, &floats(&case["end"]));
        println!("{}: {miss_m:.4} m", case["name"]);
        assert!(miss_m < if span_s.abs() <= 86_400.0 { 0.1 } else { 0.5 });
    }
}

#[test]
fn a_tle_follows_sgp4_into_gcrf() {
    let reference = reference();
    let (epoch, lines) = (&reference["epoch"], &reference["tle"]["lines"]);
    let folder = Folder::with_scenario(&format!(
        "epoch = {epoch}\nduration_s = 86400\n[[object]]\nname = 'sat'\ntle = {lines}"
    ));
    folder.run_clean("truth -c s.toml -o t.parquet");
    let states = folder.states("t.parquet");
    for (index, state) in states.iter().enumerate() {
        assert!(distance_km(state, &floats(&reference["tle"]["positions"][index])) < 1e-5);
    }
    folder.edit("s.toml", "[[object]]", "[forces]\ngravity = { degree = 8 }\n[[object]]");
    folder.run_clean("truth -c s.toml -o t.parquet");
    let integrated = folder.states("t.parquet");
    assert_eq!(integrated[0], states[0]);
    assert!((1e-3..30.0).contains(&distance_km(&integrated[1], &states[1])));
}

#[test]
fn a_time_inside_a_leap_second_survives_every_container() {
    let folder = Folder::with_scenario(LOW_ORBIT);
    folder.edit(
        "s.toml",
        "2025-03-01T00:00:00Z",
        "'2016-12-31T23:59:59.25Z'\nduration_s = 2\nstep_s = 1",
    );
    let times =
        ["2016-12-31T23:59:59.250Z", "2016-12-31T23:59:60.250Z", "2017-01-01T00:00:00.250Z"];
    for name in ["t.parquet", "t.arrow"] {
        folder.run_clean(&format!("truth -c s.toml -o {name}"));
        assert_eq!(folder.texts(name, "epoch"), times);
        folder.run_clean(&format!("propagate {name} --to {} -o leap.parquet", times[1]));
        folder.run_clean("propagate leap.parquet --to -1s -o back.parquet");
        assert_eq!(folder.texts("back.parquet", "epoch"), times[..1]);
        assert!(distance_km(&folder.states("back.parquet")[0], &folder.states(name)[0]) < 1e-9);
    }
}

#[test]
fn a_table_carries_its_forces_parameters_and_burns_through_a_pipe() {
    let folder = Folder::with_scenario(&format!(
        "{LOW_ORBIT}area_to_mass_m2_kg = 0.5\nmaneuvers = [{{ \
            after_s = 600, dv_vnb_m_s = [5, 1, -2] }}]"
    ));
    folder.edit("s.toml", "[forces]", "[forces]\nsrp = true\ndrag = true");
    let mut first = folder.command("truth -c s.toml -o -").stdout(Stdio::piped()).spawn().unwrap();
    let second = folder
        .command("propagate - --to +2h -o piped.arrow")
        .stdin(first.stdout.take().unwrap())
        .status();
    assert!(second.unwrap().success() && first.wait().unwrap().success());
    folder.edit("s.toml", "[forces]", "duration_s = 7200\n[forces]");
    folder.run_clean("truth -c s.toml -o t.parquet");
    assert_eq!(folder.states("piped.arrow")[0], folder.states("t.parquet")[1]);
}

#[test]
fn a_gaussian_moves_as_its_particles_do_until_it_bends() {
    let folder = Folder::with_scenario(LOW_ORBIT);
    folder.run_clean("truth -c s.toml -o t.parquet --prior prior.parquet");
    folder.run_clean("propagate prior.parquet --to +3h -o gaussian.parquet");
    folder.run_clean("propagate prior.parquet --to +3h -n 50000 -o particles.parquet");
    folder.run_clean("score gaussian.parquet --against particles.parquet -o score.parquet");
    assert!(folder.worst_ks("score.parquet") < 0.012);
    assert!(
        folder
            .run("propagate prior.parquet --to +30d -o late.parquet")
            .contains("draw particles with -n")
    );
}

#[test]
fn a_sigma_in_the_orbit_frame_and_of_a_parameter_reaches_the_particles() {
    let folder = Folder::with_scenario(LOW_ORBIT);
    folder.edit(
        "s.toml",
        "position_km = 0.01",
        "frame = 'RIC', drag_coefficient = 0.2, position_km = [0, 3, 0]",
    );
    folder.run_clean("truth -c s.toml -o t.parquet --prior prior.parquet");
    folder.run_clean("propagate prior.parquet --to +0s -n 20000 -o p.parquet");
    let (sin, cos) = 51.6f64.to_radians().sin_cos();
    for (column, sigma) in
        [("x_km", 0.0), ("y_km", 3.0 * cos), ("z_km", 3.0 * sin), ("drag_coefficient", 0.2)]
    {
        assert!(
            (deviation(&folder.numbers("p.parquet", column)) - sigma).abs() <= 0.02 * sigma + 1e-6,
            "{column}"
        );
    }
}

#[test]
fn particles_that_reenter_are_counted_and_reported() {
    // Perigee is at the re-entry height, so half of the particles go below it.
    let folder = Folder::with_scenario(LOW_ORBIT);
    folder.edit("s.toml", "degree = 2", "degree = 0");
    folder.edit(
        "s.toml",
        "a_km = 7000, i_deg = 51.6",
        "a_km = 12956.274, e = 0.5, mean_anomaly_deg = 180",
    );
    folder.run_clean("truth -c s.toml -o t.parquet");
    let messages = folder.run("propagate t.parquet -c s.toml --to +4h -n 4000 -o p.parquet");
    let lost = 4000 - folder.table("p.parquet").rows();
    assert!((1880..2120).contains(&lost), "{lost}");
    assert!(
        messages.contains(&format!("warning: object `sat`: {lost} of 4000 particles re-entered")),
        "{messages}"
    );
    let json = folder.command("inspect --json p.parquet").output().unwrap().stdout;
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&json).unwrap()["reentered"]["sat"],
        lost
    );
}

#[test]
fn epochs_beyond_the_tables_are_reported() {
    let folder = Folder::with_scenario(
        &LOW_ORBIT.replace("2025-03-01T00:00:00Z", "2090-01-01\nduration_s = 60"),
    );
    let messages = folder.run("truth -c s.toml -o t.parquet");
    assert!(
        messages.contains("warning: Earth orientation") && messages.contains("leap-second table"),
        "{messages}"
    );
}

#[test]
fn recorded_burns_stay_until_a_scenario_replaces_them() {
    let folder = Folder::with_scenario(&format!(
        "{LOW_ORBIT}maneuvers = [{{ after_s = 60, dv_vnb_m_s = [5, 0, 0] }}]"
    ));
    folder.run_clean("truth -c s.toml -o t.arrow");
    let end = |object: &str| {
        folder.write("other.toml", object);
        folder.run_clean("propagate t.arrow -c other.toml --to +1h -o p.arrow");
        folder.states("p.arrow")[0]
    };
    assert_eq!(end(""), end("[[object]]\nname = 'sat'"));
    assert!(distance_km(&end(""), &end("[[object]]\nname = 'sat'\nmaneuvers = []")) > 10.0);
}
