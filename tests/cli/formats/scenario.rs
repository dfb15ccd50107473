//! The files that a scenario names.

use super::{assert_near, samples};
use crate::folder::{Folder, distance_km};

fn with_scenario(text: &str) -> Folder {
    let folder = samples();
    folder.write("s.toml", text);
    folder
}

#[test]
fn an_object_takes_its_state_covariance_and_parameters_from_a_file() {
    let folder =
        with_scenario("[[object]]\nname = 'mine'\nfile = 'state.opm'\nsrp_coefficient = 2\n");
    folder.run_clean("truth -c s.toml -o t.arrow --prior p.arrow");
    assert_eq!(folder.states("t.arrow"), [[0.0, 7000.0, 0.0, -7.5, 0.0, 0.0]]);
    assert_eq!(
        [
            folder.numbers("t.arrow", "area_to_mass_m2_kg"),
            folder.numbers("t.arrow", "srp_coefficient")
        ],
        [[0.02], [2.0]]
    );
    assert_near(
        &folder.covariances("p.arrow")[0].diagonal().as_slice()[..3],
        &[1.0, 4.0, 9.0],
        1e-12,
    );
    folder.run("truth -c s.toml --set object.mine.file=burn.oem -o t.arrow");
    assert_eq!(folder.texts("t.arrow", "epoch"), ["2025-03-01T00:02:00Z"]);
    folder.run(
        "truth -c s.toml --set object.mine.file=burn.oem --set \
        object.mine.epoch=2025-03-01T00:00:50Z -o t.arrow",
    );
    assert_eq!(folder.numbers("t.arrow", "vx_km_s"), [-7.6]);
    folder.refuse(
        "truth -c s.toml --set object.mine.file=sets.tle -o u.arrow",
        &["sets.tle", "`00042`, `100001`, and no `mine`"],
    );
    folder
        .refuse("truth -c s.toml --set object.mine.file=night.mpc -o u.arrow", &["holds no orbit"]);
    folder.refuse(
        "truth -c s.toml --set object.mine.frame=TEME -o u.arrow",
        &["keep one or the other"],
    );
}

#[test]
fn a_tle_from_a_file_is_followed_as_one_in_the_scenario_is() {
    let folder =
        with_scenario("duration_s = 86400\n[[object]]\nname = '00042'\nfile = 'sets.tle'\n");
    folder.run_clean("truth -c s.toml -o file.arrow");
    let text = String::from_utf8(folder.bytes("sets.tle")).unwrap();
    folder.edit(
        "s.toml",
        "file = 'sets.tle'",
        &format!("tle = {:?}", &Vec::from_iter(text.lines())[1..3]),
    );
    folder.run_clean("truth -c s.toml -o lines.arrow");
    assert_eq!(folder.csv("file.arrow"), folder.csv("lines.arrow"));
}

#[test]
fn listed_sites_are_where_their_lists_say() {
    let sensor = |name, site| {
        format!(
            "[[sensor]]\nname = '{name}'\n{site}\nmin_elevation_deg = \
                -90\nsigma = {{ range_km = 0 }}\n"
        )
    };
    let start =
        "sites = ['sites.csv', 'codes.txt']\n[[object]]\nname = 'sat'\nfile = 'state.opm'\n";
    let places = [("0433", -33.94, 18.5, 0.01), ("001", 0.0, 90.0, 0.0), ("002", -90.0, 0.0, 0.0)];
    let stated = places.map(|(name, lat, lon, alt)| {
        sensor(name, format!("site = {{ lat_deg = {lat}, lon_deg = {lon}, alt_km = {alt} }}"))
    });
    let folder = with_scenario(&format!("{start}{}", stated.concat()));
    folder.write(
        "listed.toml",
        format!("{start}{}", places.map(|place| sensor(place.0, String::new())).concat()),
    );
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder.run("observe t.arrow -c s.toml -o stated.arrow");
    folder.run("observe t.arrow -c listed.toml -o listed.arrow");
    // The MPC's constants have six decimals of the Earth's radius.
    assert_near(
        &folder.numbers("listed.arrow", "range_km"),
        &folder.numbers("stated.arrow", "range_km"),
        0.004,
    );
    folder.write(
        "all.toml",
        format!("{start}[[sensor]]\nname = '*'\nsigma = {{ range_km = 0.25 }}\n"),
    );
    folder.run("estimate stated.arrow -c all.toml -o e.arrow --residuals r.arrow");
    assert_eq!(folder.numbers("r.arrow", "sigma"), [0.25; 3]);
    assert_near(&folder.numbers("r.arrow", "postfit"), &[0.0; 3], 0.01);
    for (old, new, words) in
        [(";10\n", ";1;408\n", "has 5 cells"), ("24 S;18,5;1;408", "24;18,5;S", "hemisphere")]
    {
        folder.edit("sites.csv", old, new);
        folder.refuse("truth -c s.toml -o u.arrow", &["sites.csv, line 2", words]);
    }
    folder.edit("sites.csv", "Height (m)", "Height");
    folder.refuse(
        "truth -c s.toml -o u.arrow",
        &["s.toml", "sites.csv, line 1", "height with its unit"],
    );
}

#[test]
fn a_gravity_file_turns_the_node_and_stays_with_the_table() {
    let folder = with_scenario(
        "epoch = 2025-03-01\n[forces]\nearth = 'uniform'\ngravity = { degree = 2, file = 'field.gfc' }\n\
         [[object]]\nname = 'sat'\nelements = { a_km = 7000, i_deg = 60 }\n",
    );
    folder.run_warning("truth -c s.toml -o t.arrow", &["skipped 1 term"]);
    folder.refuse(
        "truth -c s.toml --set forces.gravity.degree=3 -o u.arrow",
        &["field.gfc", "no term of degree 3"],
    );
    std::fs::remove_file(folder.path("field.gfc")).unwrap();
    folder.run_clean("propagate t.arrow --to +5d -o p.arrow");
    let [x, y, z, vx, vy, vz] = folder.states("p.arrow")[0];
    let node_rad = f64::atan2(y * vz - z * vy, x * vz - z * vx);
    // The file's J2 is nearly twice the Earth's. Mean elements differ from ours by about J2.
    let rate_rad_s =
        -1.5 * 2e-3 * (6400.0f64 / 7000.0).powi(2) * (398_600.441_5 / 7000f64.powi(3)).sqrt() * 0.5;
    assert_near(&[node_rad / (rate_rad_s * 5.0 * 86_400.0)], &[1.0], 0.015);
}

#[test]
fn iers_files_take_the_place_of_the_compiled_in_tables() {
    let folder =
        with_scenario("[forces]\nearth_orientation = 'finals.txt'\nleap_seconds = 'leaps.dat'\n");
    folder.write("a.csv", "epoch,x_km,y_km,z_km,frame\n2025-03-03,42164,0,0,ITRF\n");
    folder.run_clean("ingest a.csv -c s.toml -o first.arrow");
    folder.write("m.toml", "config = 's.toml'\n[stages.o]\ncommand = 'ingest'\ninput = 'a.csv'\n");
    folder.run("run m.toml --out .");
    folder.edit("finals.txt", "P 0.5000000", "P 0.7000000");
    folder.run("run m.toml --out .");
    let [first, second] = ["first.arrow", "o.parquet"]
        .map(|file| ["x_km", "y_km", "z_km"].map(|axis| folder.numbers(file, axis)[0]));
    assert_near(&[distance_km(&first, &second)], &[42_164.0 * 7.292_115e-5 * 0.2], 1e-6);
    folder.write("a.csv", "epoch,x_km,y_km,z_km\n2080-01-01,42164,0,0\n");
    folder.run_warning("ingest a.csv -o o.arrow", &["leap-second table expires"]);
    folder.run_clean("ingest a.csv -c s.toml -o o.arrow");
    folder.edit("leaps.dat", "37\n", "37\n    62502.0    1  1 2030       38\n");
    folder.refuse("ingest a.csv -c s.toml -o p.arrow", &["leaps.dat, line 4", "newer orbitpipe"]);
}
