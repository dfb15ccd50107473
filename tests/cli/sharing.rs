//! Files that include others, values that replace a scenario's, and sweeps.

use crate::folder::Folder;

const BASE: &str = "epoch = 2025-01-01T00:00:00Z\nduration_s = 60\n\
    [[object]]\nname = 'sat'\nelements = { a_km = 7000 }\n\
    shape = { kind = 'obj', file = 'box.obj' }\nmaterial.diffuse = 0.2\nmass_kg = 13\n";

/// With `s.toml`, which includes `parts/base.toml`, and these keys.
fn layered(keys: &str) -> Folder {
    let folder = Folder::with_scenario(&format!("include = ['parts/base.toml']\n{keys}"));
    folder.write("parts/base.toml", BASE);
    folder.write("parts/box.obj", crate::bodies::BOX_OBJ);
    folder
}

#[test]
fn layers_merge_by_name_and_each_keeps_its_folder_and_its_lines() {
    let folder = layered(
        "[[object]]\nname = 'sat'\nelements.a_km = \
            8000\n[[object]]\nname = 'two'\nelements.a_km = 9000",
    );
    folder.run_clean(
        "truth -c s.toml -o t.parquet --set object.two.elements.a_km=9500 --set duration_s=0",
    );
    assert_eq!(
        folder.numbers("t.parquet", "x_km").iter().map(|x| x.round()).collect::<Vec<_>>(),
        [8000.0, 9500.0]
    );
    // The box has 52 m² of surface.
    assert!((folder.numbers("t.parquet", "area_to_mass_m2_kg")[0] - 1.0).abs() < 1e-12);

    folder.run_clean("truth -c s.toml -o t.parquet --set object.sat.area_to_mass_m2_kg=3");
    assert_eq!(folder.numbers("t.parquet", "area_to_mass_m2_kg")[0], 3.0);

    let truth = "truth -c s.toml -o x.parquet";
    folder.refuse(
        &format!("{truth} --set object.sta.mass_kg=1"),
        &["--set", "no item `sta`", "`sat`"],
    );
    folder.refuse(&format!("{truth} --set object.sat.mass_kg=heavy"), &["--set", "a number"]);
    folder.edit("parts/base.toml", "mass_kg", "mas_kg");
    folder.refuse(truth, &["base.toml, line 8", "`mass_kg`"]);
    folder.write("parts/base.toml", "include = ['../s.toml']");
    folder.refuse(truth, &["base.toml, line 1", "include one another"]);
}

#[test]
fn a_file_that_is_included_twice_undoes_nothing() {
    let folder = layered("duration_s = 0");
    folder.write("other.toml", "include = ['parts/base.toml']");
    folder.write("both.toml", "include = ['s.toml', 'other.toml']");
    folder.run_clean("truth -c both.toml -o t.parquet");
    assert_eq!(folder.table("t.parquet").rows(), 1);
}

#[test]
fn foreach_runs_each_case_and_a_changed_mesh_runs_it_again() {
    let folder = layered("");
    folder.write(
        "m.toml",
        "config = 's.toml'\nset = ['object.sat.elements.a_km = {orbit.a_km}', 'object.sat.name = \"n{case}\"']\n\
         foreach = ['orbit', 'span']\n\
         [vars]\nspan = [0.5, 1]\norbit = [{ name = 'low', a_km = 7000 }, { name = 'high', a_km = 9000 }]\n\
         [stages.truth]\ncommand = 'truth'\n\
         [stages.later]\ncommand = 'propagate'\ninput = '@truth'\nto = '+{span}h'",
    );
    assert!(folder.run("run m.toml --out out").contains("Ran 8 of 8"));
    let names = Vec::from_iter(folder.files("out/later").into_keys());
    assert_eq!(names, ["high-0.5.parquet", "high-1.parquet", "low-0.5.parquet", "low-1.parquet"]);
    assert_eq!(folder.texts("out/later/high-0.5.parquet", "object"), ["n2"]);
    assert!((folder.numbers("out/truth/high-1.parquet", "x_km")[0] - 9000.0).abs() < 1e-6);
    folder.edit("parts/box.obj", "# a box", "# the same box");
    assert!(folder.run("run m.toml --out out").contains("Nothing to do"));
    folder.edit("parts/box.obj", " 4\nv", " 5\nv");
    assert!(folder.run("run m.toml --out out").contains("Ran 8 of 8"));

    folder.run("run m.toml --out few --set orbit=high --set span=[1,2]");
    assert_eq!(Vec::from_iter(folder.files("few/later").into_keys()), ["1.parquet", "2.parquet"]);
    folder.edit("m.toml", "'orbit', ", "");
    folder.refuse("run m.toml --out out", &["m.toml, line 2", "`orbit` has several values"]);
}
