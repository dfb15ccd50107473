//! A scratch folder to run commands in, and readers for what they write.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use arrow_array::{ArrayRef, cast::AsArray, types::Float64Type};
use arrow_ipc::reader::FileReader;
use nalgebra::DMatrix;
use orbitpipe::Table;
use serde_json::Value;

pub const AXES: [&str; 6] = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"];

pub struct Folder(tempfile::TempDir);

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What ERFA, SciPy and heyoka give; `tests/peers/reference.py` writes it.
pub fn reference() -> Value {
    serde_json::from_str(include_str!("../fixtures/reference.json")).unwrap()
}

/// A scenario of so many low orbits, named `sat-0000` and on, each with a sigma.
pub fn catalogue(objects: usize) -> String {
    let object = |number: usize| {
        format!(
            "[[object]]\nname = 'sat-{number:04}'\nelements = {{ a_km = {}, i_deg = 50 }}\n\
             sigma = {{ position_km = 0.1, velocity_km_s = 1e-4 }}\n",
            7000 + number
        )
    };
    "epoch = 2025-01-01T00:00:00Z\nforces.earth = 'uniform'\n".to_owned()
        + &String::from_iter((0..objects).map(object))
}

pub fn floats(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

pub fn distance_km(a: &[f64], b: &[f64]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64)
        .sqrt()
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the scenario `s.toml`.
    pub fn with_scenario(text: &str) -> Self {
        let folder = Self::new();
        folder.write("s.toml", text);
        folder
    }

    /// With a [`catalogue`], its true states in `t.parquet` and its Gaussians in `p.parquet`.
    pub fn with_catalogue(objects: usize) -> Self {
        let folder = Self::with_scenario(&catalogue(objects));
        folder.run_clean("truth -c s.toml -o t.parquet --prior p.parquet");
        folder
    }

    /// What `inspect --json` says of a table.
    pub fn inspected(&self, name: &str) -> Value {
        serde_json::from_str(&self.printed(&format!("inspect {name} --json"))).unwrap()
    }

    /// The temporary files in it and below it.
    pub fn partial_files(&self) -> usize {
        let entries = walkdir::WalkDir::new(self.path(".")).into_iter().flatten();
        entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(".orbitpipe-"))
            .count()
    }

    /// After a run of one of the project's pipelines, whose outputs are in `out`.
    pub fn after_pipeline(pipeline: &str, flags: &str) -> Self {
        let (folder, path) = (Self::new(), project(&format!("pipelines/{pipeline}.toml")));
        folder.write("m.toml", format!("include = [{path:?}]"));
        folder.run(&format!("run m.toml --out out {flags}"));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn copy_in(&self, source: &Path) {
        fs::copy(source, self.0.path().join(source.file_name().unwrap())).unwrap();
    }

    /// Replaces text that must be there.
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.text(name);
        assert!(text.contains(old), "{name} has no {old}");
        self.write(name, text.replace(old, new));
    }

    /// The files directly in a folder, by name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let paths = fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        let named =
            |path: PathBuf| Some((path.file_name()?.to_str()?.to_owned(), fs::read(&path).ok()?));
        paths.filter_map(named).collect()
    }

    /// Every file in a folder and below it, hidden ones too, by its path from there.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let root = self.path(folder);
        let entries = walkdir::WalkDir::new(&root).into_iter().flatten();
        let named = |path: &Path| {
            Some((path.strip_prefix(&root).ok()?.to_str()?.to_owned(), fs::read(path).ok()?))
        };
        entries.filter_map(|entry| named(entry.path())).collect()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn printed(&self, line: &str) -> String {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        assert!(status.success(), "{line}\n{}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    /// Runs a command that must end with this status and these words, and returns its standard
    /// error.
    #[track_caller]
    pub fn fail(&self, line: &str, status: i32, words: &[&str]) -> String {
        let (found, messages) = self.output(line);
        assert_eq!(found, Some(status), "{line}\n{messages}");
        assert_eq!(messages.matches("error:").count(), 1, "{messages}");
        for word in words {
            assert!(messages.contains(word), "{line}\nno {word} in: {messages}");
        }
        messages
    }

    /// `line` is split at its spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_orbitpipe"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    /// Runs a script, in which every command must succeed, and returns its standard error.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let whole = format!("set -e; orbitpipe() {{ \"$0\" \"$@\"; }}; {script}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &whole, env!("CARGO_BIN_EXE_orbitpipe")]).current_dir(self.0.path());
        let Output { status, stderr, .. } = shell.output().unwrap();
        let messages = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "{script}\n{messages}");
        messages
    }

    pub fn output(&self, line: &str) -> (Option<i32>, String) {
        let Output { status, stderr, .. } = self.command(line).output().unwrap();
        (status.code(), String::from_utf8(stderr).unwrap())
    }

    /// Runs a command that must succeed, and returns its standard error.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let (status, messages) = self.output(line);
        assert_eq!(status, Some(0), "{line}\n{messages}");
        messages
    }

    /// The same, and its warnings must have these words.
    #[track_caller]
    pub fn run_warning(&self, line: &str, words: &[&str]) {
        let messages = self.run(line);
        for word in words {
            let mut warnings = messages.lines().filter(|line| line.starts_with("warning:"));
            assert!(
                warnings.any(|warning| warning.contains(word)),
                "{line}\nno {word} in: {messages}"
            );
        }
    }

    /// The same, and it must not warn.
    #[track_caller]
    pub fn run_clean(&self, line: &str) {
        let messages = self.run(line);
        assert!(!messages.contains("warning:"), "{line}\n{messages}");
    }

    /// Runs a command that must end with status 2, one message with these words, and no new file.
    #[track_caller]
    pub fn refuse(&self, line: &str, words: &[&str]) {
        let before = self.files(".");
        self.fail(line, 2, words);
        assert!(self.files(".") == before, "{line} changed the folder");
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(self.path(name)).unwrap()
    }

    /// A table's columns and values, without its provenance.
    pub fn csv(&self, name: &str) -> String {
        self.printed(&format!("export {name}"))
    }

    /// The values of a column, without its nulls.
    pub fn numbers(&self, name: &str, column: &str) -> Vec<f64> {
        self.table(name).numbers(column).unwrap().into_iter().flatten().collect()
    }

    pub fn texts(&self, name: &str, column: &str) -> Vec<String> {
        self.table(name).texts(column).unwrap().into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The values of `column` in the rows whose `key` column holds `label`. There must be some.
    pub fn labelled(&self, name: &str, key: &str, label: &str, column: &str) -> Vec<f64> {
        let rows = self.texts(name, key).into_iter().zip(self.table(name).numbers(column).unwrap());
        let values: Vec<_> = rows.filter(|row| row.0 == label).filter_map(|row| row.1).collect();
        assert!(!values.is_empty(), "{name} has no {label}");
        values
    }

    pub fn metric(&self, name: &str, metric: &str) -> Vec<f64> {
        self.labelled(name, "metric", metric, "value")
    }

    pub fn worst_ks(&self, name: &str) -> f64 {
        self.metric(name, "ks").into_iter().fold(0.0, f64::max)
    }

    pub fn states(&self, name: &str) -> Vec<[f64; 6]> {
        let columns = AXES.map(|axis| self.numbers(name, axis));
        (0..columns[0].len()).map(|row| std::array::from_fn(|axis| columns[axis][row])).collect()
    }

    /// Of an Arrow file.
    pub fn covariances(&self, name: &str) -> Vec<DMatrix<f64>> {
        let batches = FileReader::try_new(fs::File::open(self.path(name)).unwrap(), None).unwrap();
        let square = |list: ArrayRef| {
            let size = list.len().isqrt();
            DMatrix::from_row_slice(size, size, list.as_primitive::<Float64Type>().values())
        };
        let lists = batches
            .flat_map(|batch| Vec::from_iter(batch.unwrap()["covariance"].as_list::<i32>().iter()));
        lists.flatten().map(square).collect()
    }

    /// Writes equally weighted particles of `sat` as `name`.
    pub fn write_particles(&self, name: &str, epoch: &str, particles: &[[f64; 6]]) {
        let row = |point: &[f64; 6]| {
            format!("sat,{epoch},{}\n", point.map(|value| value.to_string()).join(","))
        };
        self.write(
            "particles.csv",
            format!(
                "object,epoch,{}\n{}",
                AXES.join(","),
                String::from_iter(particles.iter().map(row))
            ),
        );
        self.run_clean(&format!("ingest particles.csv -o {name}"));
    }
}
