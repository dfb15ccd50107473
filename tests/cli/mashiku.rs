//! The methods of Mashiku (2013), chosen by name, and the pipelines that show them.

use crate::{
    clouds::{NOISE, copy_distance, low_cloud},
    folder::{AXES, Folder, deviation, project},
};

/// The worst K-S of the axes, which is the paper's score.
fn axis_distance(folder: &Folder, scores: &str) -> f64 {
    AXES.iter()
        .map(|axis| folder.labelled(scores, "quantity", axis, "value")[0])
        .fold(0.0, f64::max)
}

fn with_pipeline(name: &str) -> Folder {
    let folder = Folder::new();
    for ending in ["toml", "scenario.toml"] {
        folder.copy_in(&project(&format!("pipelines/archive/{name}.{ending}")));
    }
    folder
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
fn nfa_is_as_good_as_the_papers_table_in_as_few_terms() {
    let folder = with_pipeline("planar");
    folder.run_clean("truth -c planar.scenario.toml -o t.arrow");
    let mut distances = [Vec::new(), Vec::new()];
    for seed in 0..10 {
        for (name, seed) in [("cloud", seed), ("other", seed + 10)] {
            folder.run_clean(&format!(
                "propagate t.arrow -c planar.scenario.toml --to +18.1013h -n \
                    2000 --seed {seed} -o {name}.arrow"
            ));
        }
        folder.run_clean("decorrelate cloud.arrow --method nfa --coordinates cartesian -o s.arrow");
        for (codec, distances) in ["fft", "wavelet"].iter().zip(&mut distances) {
            folder.run(&format!("compress s.arrow --codec {codec} --keep 0.4 -o archive.parquet"));
            assert!(folder.numbers("archive.parquet", "terms")[0] <= 500.0);
            folder.run_clean("score archive.parquet --against other.arrow -n 2000 -o score.arrow");
            distances.push(axis_distance(&folder, "score.arrow"));
        }
    }
    for mut distances in distances {
        distances.sort_by(f64::total_cmp);
        println!("median K-S {:.4}", 0.5 * (distances[4] + distances[5]));
        assert!(distances[5] <= 0.068, "{distances:?}");
    }
}

#[test]
fn the_planar_pipeline_reports_a_cost_that_falls_and_codecs_that_grow() {
    let folder = with_pipeline("planar");
    folder.run("run planar.toml");
    let diagnostics = "out/planar/sources.diagnostics.parquet";
    let costs = folder.metric(diagnostics, "nfa_cost");
    assert!(costs.is_sorted_by(|a, b| a >= b) && costs[0] > costs[costs.len() - 1] + 1.0);
    // The cloud is a banana: long along the velocity, and bent towards the Earth.
    let skewness = |axis| folder.labelled(diagnostics, "quantity", axis, "value")[0];
    assert!(skewness("v_km").abs() < 0.3 && skewness("b_km") < -0.3);
    let correlation = |pair| folder.labelled(diagnostics, "quantity", pair, "value")[0];
    assert!(correlation("s2,s2") > 0.999 && correlation("s1,s2").abs() < 0.1);
    for codec in ["fft", "wavelet"] {
        let scores = [1, 3, 5, 7, 9]
            .map(|tenths| format!("out/planar/coded-score/{codec}-0.{tenths}.parquet"));
        assert!(
            scores.iter().map(|file| folder.metric(file, "bytes")[0]).is_sorted_by(|a, b| a < b)
        );
        assert!(axis_distance(&folder, &scores[2]) <= 0.068);
    }
}

#[test]
fn the_reduction_pipeline_keeps_four_components_and_ica_finds_the_least_gaussian() {
    let folder = with_pipeline("reduction");
    assert!(folder.run("run reduction.toml").contains("poor copy"));
    let [pca, ica] = ["pca", "ica"].map(|method| {
        assert!(folder.table(&format!("out/reduction/{method}.parquet")).numbers("s5").is_err());
        let file = format!("out/reduction/{method}.diagnostics.parquet");
        ["s1", "s2", "s3", "s4"]
            .map(|source| folder.labelled(&file, "quantity", source, "value")[1])
    });
    assert!(
        pca[0].abs() < 0.3 && pca.iter().all(|&kurtosis| kurtosis <= ica[0]),
        "{pca:?} {ica:?}"
    );
}

#[test]
fn the_catalogue_pipeline_adds_to_its_archive_and_reads_an_object_back() {
    let folder = with_pipeline("catalogue");
    folder.run("run catalogue.toml");
    assert_eq!(folder.table("out/catalogue/archive.parquet").rows(), 48);
    assert!(folder.worst_ks("out/catalogue/copy-score.parquet") < 2.0 * NOISE);
}
