//! Clouds to store and score. Each is `cloud.arrow` in a folder of its own.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use rand_distr::StandardNormal;

use crate::folder::Folder;

/// Two samples of 20,000 from one distribution are this far apart once in 10,000 times.
pub const NOISE: f64 = 0.022;
pub const J2: &str = "gravity = { degree = 2, order = 0 }";
pub const LOW: &str = "a_km = 7000, i_deg = 51.6";
pub const ROUND: &str = "position_km = 1, velocity_km_s = 0.001";

/// `truth` of it is `t.arrow`.
pub fn one_object(forces: &str, elements: &str, sigma: &str) -> Folder {
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01T00:00:00Z\n[forces]\n{forces}\n[[object]]\nname = 'sat'\n\
         elements = {{ {elements} }}\nsigma = {{ {sigma} }}"
    ));
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder
}

/// Three days have bent it far from a Gaussian.
pub fn bent_cloud(forces: &str, elements: &str, sigma: &str) -> Folder {
    let folder = one_object(forces, elements, sigma);
    folder.run_clean("propagate t.arrow -c s.toml --to +3d -n 20000 -o cloud.arrow");
    folder
}

pub fn low_cloud() -> Folder {
    bent_cloud("", LOW, "position_km = 0.3, velocity_km_s = 0.0003")
}

pub fn normal(generator: &mut ChaCha8Rng) -> f64 {
    generator.sample(StandardNormal)
}

/// A low orbit, with errors of 100 m and 0.1 m/s that `change` may alter, a day later.
pub fn changed_cloud(change: impl Fn(&mut [f64; 6], &mut ChaCha8Rng)) -> Folder {
    let (folder, mut generator) = (Folder::with_scenario("[forces]"), ChaCha8Rng::seed_from_u64(0));
    let particle = |_| {
        let mut errors =
            [0.1, 0.1, 0.1, 1e-4, 1e-4, 1e-4].map(|size| size * normal(&mut generator));
        change(&mut errors, &mut generator);
        std::array::from_fn(|axis| [7000.0, 0.0, 0.0, 0.0, 4.7, 5.9][axis] + errors[axis])
    };
    folder.write_particles("start.arrow", "2025-03-01", &Vec::from_iter((0..20_000).map(particle)));
    folder.run_clean("propagate start.arrow -c s.toml --to +1d -o cloud.arrow");
    folder
}

/// The worst K-S of a copy from `archive.parquet`. All its scores are left in `score.arrow`.
pub fn copy_distance(folder: &Folder) -> f64 {
    folder.run("reconstruct archive.parquet -n 20000 -o copy.arrow");
    folder.run_clean("score copy.arrow --against cloud.arrow -o score.arrow");
    folder.worst_ks("score.arrow")
}
