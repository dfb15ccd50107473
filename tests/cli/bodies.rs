//! Shapes, attitude and the push of sunlight, against theory and the errata of the papers.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use crate::{
    folder::{Folder, distance_km},
    papers::with_paper,
};

pub fn attitudes(folder: &Folder, name: &str) -> Vec<(UnitQuaternion<f64>, Vector3<f64>)> {
    let columns = ["qx", "qy", "qz", "qw", "wx_deg_s", "wy_deg_s", "wz_deg_s"];
    let [x, y, z, w, a, b, c] = columns.map(|column| folder.numbers(name, column));
    let row = |i: usize| {
        let turn = UnitQuaternion::new_normalize(Quaternion::new(w[i], x[i], y[i], z[i]));
        (turn, Vector3::new(a[i], b[i], c[i]).map(f64::to_radians))
    };
    (0..x.len()).map(row).collect()
}

/// An object far from the Earth's shadow, with these further keys.
fn with_object(duration_s: f64, srp: bool, keys: &str) -> Folder {
    Folder::with_scenario(&format!(
        "epoch = 2025-06-21T00:00:00Z\nduration_s = {duration_s}\nforces.srp = {srp}\n\
         [[object]]\nname = 'sat'\nelements = {{ a_km = 42164, i_deg = 10 }}\n{keys}"
    ))
}

const MATT: &str = "material.diffuse = 0.5";
/// A box of 2 × 3 × 4 with a corner at the origin, in the forms that exporters write.
pub const BOX_OBJ: &str = "# a box\nmtllib box.mtl\no box\nv 0 0 0\nv 2 0 0\nv 2 3 0\nv 0 3 0\nv 0 0 4\n\
    v 2 0 4\nv 2 3 4\nv 0 3 4 1.0\nvn 0 0 1\nf 1 4 3 2\nf 1//1 2//1 6//1 5//1\nf 2/1/1 3/1/1 7/1/1 6/1/1\n\
    f 3 4 8 7\nf 4 1 \\\n5 8\nusemtl lid\nf -4 -3 -2\nf 5 7 8\n";

#[test]
fn the_thesis_starts_where_the_errata_says() {
    let folder = with_paper("common/lapointe", "duration_s = 0");
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_clean(
        "observe t.parquet -c s.toml -o o.parquet --set sensor.mauna-kea.ccd.aperture_m=1000",
    );
    let expected = [0.019_954_75, 0.089_619_49, 0.704_123_22, 0.704_116_92];
    let found = ["qx", "qy", "qz", "qw"].map(|column| folder.numbers("t.parquet", column)[0]);
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8), "{found:?}");
    // The errata's Sun is in the axes of the date, which are 0.24° from those of GCRF.
    let magnitude = folder.numbers("o.parquet", "mag")[0];
    assert!((magnitude - 14.5198).abs() < 0.006, "{magnitude}");
}

#[test]
fn pointing_at_the_ground_gives_the_quaternions_of_the_errata() {
    for ([latitude, longitude], [x, y, z, w]) in [
        ([23.7, -166.1], [-0.13237, -0.66990, 0.71577, 0.14621]),
        ([-14.3, -170.7], [-0.13834, -0.70819, 0.68009, 0.12963]),
        ([39.1, -104.8], [-0.18152, -0.64363, 0.71671, 0.19782]),
    ] {
        let law = format!(
            "{{ law = 'ground', target = {{ lat_deg = {latitude}, lon_deg = {longitude} }} }}"
        );
        let folder = with_paper("common/wetterer", &format!("object.satellite.attitude = {law}"));
        folder.run_clean("truth -c s.toml -o t.parquet");
        let (first, rate) = attitudes(&folder, "t.parquet")[0];
        let expected = UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z));
        assert!(first.angle_to(&expected).to_degrees() < 0.002);
        // It turns with the Earth.
        assert!((first * rate - Vector3::z() * 7.292_115e-5).norm() < 1e-9);
    }
}

#[test]
fn nadir_and_sun_laws_hold_their_offsets() {
    let folder =
        with_object(30_000.0, false, "attitude = { law = 'nadir', offset_deg = [10, 0, 0] }");
    folder.run_clean("truth -c s.toml -o t.parquet --set step_s=10000");
    for (state, (turn, _)) in folder.states("t.parquet").iter().zip(attitudes(&folder, "t.parquet"))
    {
        let [down, ahead] =
            [-Vector3::from_row_slice(&state[..3]), Vector3::from_row_slice(&state[3..])];
        assert!(((turn * Vector3::z()).angle(&down).to_degrees() - 10.0).abs() < 1e-6);
        assert!((turn * Vector3::x()).angle(&ahead) < 1e-6);
    }
    folder.run_clean(
        "truth -c s.toml -o t.parquet --set object.sat.attitude={law='sun',offset_deg=[0,0,0]}",
    );
    // At the solstice the Sun is at 6 h and 23.44° north, less the precession since 2000.
    let (turn, _) = attitudes(&folder, "t.parquet")[1];
    let (sin, cos) = 23.44f64.to_radians().sin_cos();
    assert!((turn * Vector3::z()).angle(&Vector3::new(0.0, cos, sin)).to_degrees() < 0.3);
    assert!((turn * Vector3::y()).angle(&Vector3::new(0.0, sin, -cos)).to_degrees() < 0.3);
}

#[test]
fn a_symmetric_top_precesses_as_theory_says_and_comes_back() {
    let keys = "inertia_kg_m2 = [2, 2, 3]\nattitude = { law = 'rigid', rate_deg_s = [1, 0, 4] }";
    let folder = with_object(3600.0, false, keys);
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_clean("propagate t.parquet --to -1h -o back.parquet");
    let momentum = Vector3::new(2.0, 0.0, 12.0).map(f64::to_radians);
    let spin = UnitQuaternion::from_scaled_axis(Vector3::z() * -2f64.to_radians() * 3600.0);
    let expected = UnitQuaternion::from_scaled_axis(momentum / 2.0 * 3600.0) * spin;
    assert!(attitudes(&folder, "t.parquet")[1].0.angle_to(&expected) < 1e-7);
    assert!(attitudes(&folder, "back.parquet")[0].0.angle() < 1e-7);

    folder.edit("s.toml", "rigid", "spin");
    folder.run_clean("truth -c s.toml -o t.parquet");
    let (turn, rate) = attitudes(&folder, "t.parquet")[1];
    assert!(turn.angle_to(&UnitQuaternion::from_scaled_axis(rate * 3600.0)) < 1e-7);
}

#[test]
fn a_mesh_with_tilted_axes_keeps_its_angular_momentum() {
    let keys = format!(
        "shape = {{ kind = 'obj', file = 'corner.obj' }}\n{MATT}\n\
         attitude = {{ law = 'rigid', rate_deg_s = [1, 2, -0.5] }}"
    );
    let folder = with_object(2000.0, false, &keys);
    folder.write(
        "corner.obj",
        "v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n",
    );
    folder.run_clean("truth -c s.toml -o t.parquet");
    // Of a right tetrahedron about its centroid: 3a²/80 on the diagonal, and −ab/80 off it.
    let edges = Vector3::new(1.0, 2.0, 3.0);
    let moments =
        Matrix3::from_diagonal(&edges.map(|edge| 4.0 * edge * edge)) - edges * edges.transpose();
    let inertia = Matrix3::identity() * moments.trace() - moments;
    let [(first, before), (last, after)] = attitudes(&folder, "t.parquet")[..] else {
        panic!("two rows")
    };
    assert!((before - after).norm() > 0.1 * before.norm());
    assert!((first * (inertia * before) - last * (inertia * after)).norm() < 1e-7);
}

/// What sunlight adds to the velocity in ten seconds, in body axes; and the body rates then.
fn push(keys: &str) -> (Vector3<f64>, Vector3<f64>) {
    let folder = with_object(10.0, true, keys);
    folder.run_clean("truth -c s.toml -o lit.parquet");
    folder.run_clean("truth -c s.toml -o dark.parquet --set forces.srp=false");
    let [lit, dark] = ["lit.parquet", "dark.parquet"]
        .map(|name| Vector3::from_row_slice(&folder.states(name)[1][3..]));
    let (turn, rate) = attitudes(&folder, "lit.parquet")[1];
    (turn.inverse() * (lit - dark), rate)
}

#[test]
fn sunlight_pushes_plates_and_spheres_as_the_errata_says() {
    let facing =
        |degrees: f64| format!("attitude = {{ law = 'sun', offset_deg = [0, {}, 0] }}", -degrees);
    let unit = push(&format!("area_to_mass_m2_kg = 20\n{}", facing(0.0))).0.norm();
    // 4.559821e-6 N/m² at 1 AU, and the Sun is at 1.01621 AU.
    assert!((unit / (4.559_821e-9 * 20.0 * 10.0 / 1.016_21f64.powi(2)) - 1.0).abs() < 1e-4);
    let plate = "mass_kg = 0.3\nshape = { kind = 'plate', size_m = [2, 3] }\n\
                 material = { brdf = 'cook_torrance', specular = 0.35, diffuse = 0.25, roughness = 0.1 }";
    for (degrees, normal) in [(30.0, 1.156_837_57), (60.0, 0.420_833_33)] {
        let found = -push(&format!("{plate}\n{}", facing(degrees))).0 / unit;
        assert!((found - Vector3::new(0.281_458_26, 0.0, normal)).norm() < 1e-5, "{found}");
    }
    let mass_kg = std::f64::consts::PI / 20.0;
    let ball = format!(
        "mass_kg = {mass_kg}\nshape = {{ kind = 'sphere', radius_m = 1 }}\n{MATT}\n{}",
        facing(0.0)
    );
    assert!((push(&ball).0.norm() / unit - 1.222_222).abs() < 1e-5);
}

#[test]
fn sunlight_turns_a_cuboid_only_if_its_mass_is_off_centre() {
    let cuboid = |centre_m: &str| {
        push(&format!(
            "mass_kg = 100\nshape = {{ kind = 'cuboid', size_m = [2, 3, 4], centre_of_mass_m = {centre_m} }}\n\
             {MATT}\nattitude = {{ law = 'rigid', euler_deg = [20, 30, 40] }}"
        ))
    };
    assert!(cuboid("[0, 0, 0]").1.norm() < 1e-18);
    let (gain_km_s, rate) = cuboid("[0.5, 0, 0.2]");
    let inertia_m2 = Vector3::new(25.0, 20.0, 13.0) / 12.0;
    let expected = (gain_km_s * 1e3).cross(&Vector3::new(0.5, 0.0, 0.2)).component_div(&inertia_m2);
    assert!((rate - expected).norm() < 1e-4 * expected.norm(), "{rate} {expected}");
}

#[test]
fn a_change_of_the_ratio_acts_from_its_time_on() {
    let keys = "area_to_mass_m2_kg = 1\nmaneuvers = [{ after_s = 5, \
        area_to_mass_factor = 3 }]\nattitude.law = 'sun'";
    let plain = push("area_to_mass_m2_kg = 1\nattitude.law = 'sun'").0;
    assert!((push(keys).0.norm() / plain.norm() - 2.0).abs() < 1e-4);
    let folder = with_object(86_400.0, true, keys);
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_clean("propagate t.parquet --to -1d -o back.parquet");
    assert!(distance_km(&folder.states("t.parquet")[0], &folder.states("back.parquet")[0]) < 1e-6);
}

#[test]
fn an_attitude_and_its_covariance_pass_through_particles_and_an_archive() {
    // The cloud straddles the half turn, where a rotation vector changes sides.
    let keys = "attitude = { law = 'spin', euler_deg = [179, 0, 0], rate_deg_s = [0, 0, 0.01] }\n\
                sigma = { position_km = 1, velocity_km_s = 1e-4, attitude_deg = [1, 2, 3], rate_deg_s = 1e-4 }";
    let folder = with_object(0.0, false, keys);
    folder.run_clean("truth -c s.toml -o t.parquet --prior p.arrow");
    let prior = &folder.covariances("p.arrow")[0];
    assert!((prior.view((6, 6), (3, 3)).diagonal() - Vector3::new(1.0, 4.0, 9.0)).amax() < 0.3);
    folder.run_clean("propagate t.parquet -c s.toml --to +100s -n 4000 -o cloud.parquet");
    folder.run_clean("compress cloud.parquet -o a.parquet");
    folder.run_clean("reconstruct a.parquet -n 4000 --at 2025-06-21T00:00:00Z -o copy.parquet");
    let centre = attitudes(&folder, "t.parquet")[0].0;
    let turns = attitudes(&folder, "copy.parquet")
        .into_iter()
        .map(|(turn, _)| (centre.inverse() * turn).scaled_axis());
    let squares: Vector3<f64> =
        turns.map(|turn| turn.map(|angle| angle.to_degrees().powi(2) / 4000.0)).sum();
    assert!(
        (squares.component_div(&Vector3::new(1.0, 4.0, 9.0)).add_scalar(-1.0)).amax() < 0.12,
        "{squares}"
    );
}

#[test]
fn bodies_that_make_no_sense_are_refused() {
    let cuboid = "shape = { kind = 'cuboid', size_m = [1, 2, 3] }";
    let mesh = format!("shape = {{ kind = 'obj', file = 'm.obj' }}\n{MATT}");
    for (keys, words) in [
        (cuboid.to_owned(), "only one of `shape` and `material`"),
        (format!("shape = {{ kind = 'plate', size_m = [1, 2, 3] }}\n{MATT}"), "give 2"),
        (format!("shape = {{ kind = 'sphere', size_m = [1] }}\n{MATT}"), "`size_m` means nothing"),
        (
            format!("{cuboid}\nmaterial = {{ diffuse = 0.5, specular = 0.2 }}"),
            "`specular` means nothing",
        ),
        (
            format!(
                "{cuboid}\nmaterial = {{ brdf = 'cook_torrance', diffuse = 0.5, specular = 0.2 }}"
            ),
            "`roughness`",
        ),
        (format!("{cuboid}\n{MATT}\nmaterial.parts.panels.diffuse = 0.1"), "no part `panels`"),
        (format!("{cuboid}\n{MATT}\nmass_kg = 1\narea_to_mass_m2_kg = 1"), "replaces"),
        ("attitude.law = 'rigid'".into(), "needs its inertia"),
        ("inertia_kg_m2 = [1, 1, 3]".into(), "describes no body"),
        ("attitude = { law = 'spin', quaternion = [0.5, 0, 0, 0.5] }".into(), "0.7071"),
        (
            "attitude = { law = 'nadir', rate_deg_s = [1, 0, 0] }".into(),
            "`rate_deg_s` means nothing",
        ),
        ("attitude.law = 'ground'".into(), "target"),
        (mesh.clone(), "m.obj"),
    ] {
        with_object(0.0, false, &keys)
            .refuse("truth -c s.toml -o t.parquet", &["s.toml", "line 4", words]);
    }
    for (text, words) in [
        ("v 0 0 0\nv 1 0 0\nv 0,5 1 0\n", ["line 3", "`0,5`, which is not a usable number"]),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", ["line 4", "from 1 to 3"]),
        ("v 0 0 0\nv 2 1 0\nv 0 2 0\nv 1 1 0\nf 1 2 3 4\n", ["line 5", "concave"]),
        (
            "v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 2 3\nf 1 4 2\nf 1 3 4\nf 2 4 3\n",
            ["m.obj", "inward"],
        ),
        ("solid stl\n", ["m.obj", "no face"]),
    ] {
        let folder = with_object(0.0, false, &mesh);
        folder.write("m.obj", text);
        folder.refuse("truth -c s.toml -o t.parquet", &words);
    }
}
