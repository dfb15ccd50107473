//! `lambert`.

use crate::folder::{Folder, distance_km};

fn low_orbit() -> Folder {
    Folder::with_scenario(
        "epoch = 2025-01-01T00:00:00Z\nhill.orbit.elements = { a_km = 7100, i_deg = 20 }",
    )
}

#[test]
fn the_thesis_s_example_gives_both_roots_as_states_that_arrive() {
    let folder = low_orbit();
    let transfer = "--from-m 1,-3,15 --to-m -1305.18,-3830.05,-3002.31 --time-s 10000";
    let printed =
        folder.run(&format!("lambert -c s.toml {transfer} -o v.parquet --misses m.parquet"));
    assert!(printed.contains("cw2-root-2: -1475.3545"), "{printed}");
    assert_eq!(folder.texts("v.parquet", "object"), ["classical", "cw", "cw2", "cw2-root-2"]);
    assert!(
        distance_km(
            &folder.states("v.parquet")[2][3..],
            &[1.499999676e-3, -0.009999987e-3, 3.499994578e-3]
        ) < 1e-10
    );
    // The misses by Kepler's equation are those of the integrator.
    folder.run_clean(
        "propagate v.parquet -c s.toml --object classical --object cw \
        --object cw2 --to +10000s -o end.parquet",
    );
    for (end, miss_km) in
        folder.states("end.parquet").iter().zip(folder.metric("m.parquet", "miss_km"))
    {
        assert!((distance_km(end, &[-1.30518, -3.83005, -3.00231]) - miss_km).abs() < 1e-7);
    }
}

#[test]
fn a_transfer_of_half_a_period_or_with_a_bad_flag_says_what_is_wrong() {
    let (folder, half_s) =
        (low_orbit(), std::f64::consts::PI * (7100f64.powi(3) / 398_600.441_5).sqrt());
    folder.run_warning(
        &format!("lambert -c s.toml --to-m 10,200,50 --time-s {half_s}"),
        &["cw has no solution", "half the period"],
    );
    assert!(
        folder
            .run(&format!("lambert -c s.toml --to-m 10,200,0 --time-s {half_s}"))
            .contains("cw misses by 0.0")
    );
    folder.refuse("lambert -c s.toml --to-m 10,200 --time-s 60", &["--to-m", "three lengths"]);
    folder.refuse("lambert -c s.toml --to-m 1,2,3 --time-s 60 --spread-s 60", &["--spread-s"]);
    folder.write("s.toml", "");
    folder.refuse("lambert -c s.toml --to-m 1,2,3 --time-s 60", &["s.toml", "[hill]"]);
}
