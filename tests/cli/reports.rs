//! `report`. `tests/peers/reports.py` opens such pages in a browser.

use crate::{
    folder::Folder,
    kinds::{TABLES, with_every_kind},
};

fn page(folder: &Folder, inputs: &str) -> String {
    let page = folder.printed(&format!("report {inputs}"));
    for banned in ["NaN", "<script", "http:", "https:", "src=\"", "d=\"\""] {
        assert!(!page.contains(banned), "{inputs}: {banned}");
    }
    page
}

#[track_caller]
fn assert_has(page: &str, parts: &[&str]) {
    for part in parts {
        assert!(page.contains(part), "no {part}");
    }
}

#[test]
fn each_kind_of_table_has_its_plots_with_units_after_its_verdict() {
    let folder = with_every_kind();
    let expected = [
        &["in-track marginal", "in-track tails", "density (1/m)"][..],
        &["31 observations", "x (km)", "time since 2025-01-01T00:00:00Z (minutes)"],
        &["within the stated noise", "3σ of the noise", "Residuals in z (km)"],
        &["weights of the models", "ends on"],
        &["marginals of the sources", "s1 (σ)"],
        &["passed its check", "Bytes against fidelity", "size (bytes)"],
        &["covers that error", "sat: cross-track error", "3σ, as stated", "radial (m)"],
    ];
    for ((kind, file, _), parts) in TABLES.into_iter().zip(expected) {
        let page = page(&folder, file);
        assert_has(&page, parts);
        assert_has(
            &page,
            &[
                &format!("<small>{kind}</small>"),
                &blake3::hash(&folder.bytes(file)).to_string(),
                "seed 0",
            ],
        );
        assert!(page.find("class=\"headline").unwrap() < page.find("<svg").unwrap());
    }
    assert_has(&page(&folder, "fit.parquet"), &["in-track uncertainty", "Nothing here is checked"]);
    assert_has(
        &page(&folder, "fit.parquet truth.parquet"),
        &["in-track error", "against truth.parquet", "height (km)"],
    );
    assert_has(
        &page(&folder, "cloud.parquet archive.parquet"),
        &["cloud.parquet against archive.parquet", "the PDFs agree", "radial tails"],
    );
    folder.refuse("report fit.parquet -o page.parquet", &[".html"]);
}

#[test]
fn a_poor_fit_and_a_wrong_copy_fail_their_checks() {
    let folder = with_every_kind();
    folder.run(
        "estimate seen.parquet -c s.toml --set \
        sensor.fix.sigma.position_km=0.055 -o f.parquet --residuals \
        r.parquet",
    );
    assert_has(
        &page(&folder, "r.parquet"),
        &["headline concern", "larger than the stated noise allows"],
    );
    folder.run("propagate f.parquet --to +1h -n 3000 -o narrow.parquet");
    assert_has(
        &page(&folder, "narrow.parquet archive.parquet"),
        &["1 check fails", "the PDFs differ"],
    );
    // Two estimates are compared, but need not agree.
    assert_has(
        &page(&folder, "narrow.parquet cloud.parquet"),
        &["Nothing here is checked", "the PDFs differ"],
    );
}

#[test]
fn names_stay_text() {
    let folder = with_every_kind();
    folder.run("ingest seen.parquet --name </svg><script>& --sensor-name \"><img> -o <b>.parquet");
    let page = page(&folder, "<b>.parquet --title </title><i>");
    assert!(["<img>", "<b>", "<i>"].iter().all(|tag| !page.contains(tag)));
    assert_has(
        &page,
        &[
            "&lt;/svg&gt;&lt;script&gt;&amp;",
            "&quot;&gt;&lt;img&gt;",
            "&lt;b&gt;.parquet",
            "&lt;/title&gt;",
        ],
    );
}

#[test]
fn a_million_particles_are_thinned_to_a_small_page() {
    let folder = with_every_kind();
    folder.run_clean("reconstruct archive.parquet -n 1e6 -o million.arrow");
    let page = page(&folder, "million.arrow");
    assert!(page.len() < 200_000 && page.contains("1000000 particles") && page.contains(">1e−6<"));
}

#[test]
fn one_bad_object_among_many_is_found_and_drawn() {
    let folder = with_every_kind();
    let object = |name| {
        format!(
            "\n[[object]]\nname = 's{name}'\nelements.a_km = 8000\nsigma = {{ \
                position_km = 1, velocity_km_s = 0.001 }}"
        )
    };
    folder.write("s.toml", folder.text("s.toml") + &String::from_iter((1..=6).map(object)));
    // A filter that doubts its data more than it need is almost sure to pass.
    folder.edit("m.toml", "'estimate',", "'estimate', set = 'sensor.fix.sigma.position_km = 0.2',");
    folder.run("run m.toml --out . errors archive");
    assert_has(
        &page(&folder, "fit.parquet truth.parquet fit.residuals.parquet --sensor fix"),
        &["Every check passes"],
    );

    let moved = "-c s.toml --set object.s6.elements.a_km=8050";
    folder.run(&format!("truth {moved} -o moved.parquet"));
    for estimate in ["fit.parquet", "fit.posterior.parquet"] {
        assert_has(
            &page(&folder, &format!("{estimate} moved.parquet")),
            &["headline concern", "s6: NEES"],
        );
    }
    assert_has(
        &page(&folder, "fit.parquet moved.parquet"),
        &["s6: radial error", "at 31 of 31 epochs"],
    );
    assert_has(
        &page(&folder, "fit.parquet moved.parquet truth.parquet"),
        &["some could not be made", "2 tables could hold it"],
    );

    folder.run(&format!("estimate seen.parquet {moved} -o f.parquet --residuals r.parquet"));
    assert_has(
        &page(&folder, "r.parquet"),
        &["headline concern", "of <code>s6</code> by <code>fix</code>"],
    );
    folder.run("propagate moved.parquet -c s.toml --to +1h -n 3000 --object s6 -o other.parquet");
    folder.run("compress archive.parquet other.parquet -o spoilt.parquet");
    assert_has(
        &page(&folder, "cloud.parquet spoilt.parquet"),
        &["1 check fails", "s6: in-track tails"],
    );
}
