//! Each instruction set that this processor has, through every stage that computes on lanes.

use crate::folder::{Folder, distance_km};

const SCENARIO: &str = "
epoch = 2025-01-01
duration_s = 1800
step_s = 60
forces = { gravity.degree = 4, third_bodies = ['moon'], srp = true }
filter.process_noise_km2_s3 = 1e-14
[[object]]
name = 'sat'
elements = { a_km = 26000, e = 0.1, i_deg = 50 }
area_to_mass_m2_kg = 0.1
sigma = { position_km = 1, velocity_km_s = 1e-4 }
[[sensor]]
name = 'relay'
orbit.elements.a_km = 42164
sigma = { angle_arcsec = 10, range_km = 1 }
";

const MANIFEST: &str = "
config = 's.toml'
[stages]
truth = { command = 'truth' }
seen = { command = 'observe', input = '@truth' }
ukf = { command = 'estimate', input = '@seen', prior = '@truth.prior' }
fit = { command = 'estimate', input = '@seen', prior = '@truth.prior', filter = 'particle', n = 4000 }
cloud = { command = 'propagate', input = '@ukf', to = '+1d', n = 1000 }
ica = { command = 'compress', input = '@cloud', method = 'ica' }
nfa = { command = 'compress', input = '@cloud', method = 'nfa', iterations = 5 }
copy = { command = 'reconstruct', input = '@ica', n = 1000 }
score = { command = 'score', input = '@copy', against = '@cloud' }
";

#[test]
fn every_instruction_set_gives_the_same_answers() {
    let folder = Folder::with_scenario(SCENARIO);
    folder.write("m.toml", MANIFEST);
    let on = |set, line: &str| folder.command(line).env("ORBITPIPE_LANES", set).output().unwrap();
    let refusal = String::from_utf8(on("mmx", "run m.toml").stderr).unwrap();
    assert!(refusal.contains("ORBITPIPE_LANES") && refusal.contains("`baseline`"), "{refusal}");
    for set in ["baseline", "avx2", "avx512"].into_iter().filter(|set| refusal.contains(set)) {
        assert!(String::from_utf8(on(set, "--version").stdout).unwrap().contains(set));
        let ended = on(set, &format!("run m.toml --out {set}"));
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        // A particle may fall the other way in resampling, and the clouds then differ by chance.
        for (name, limit_km) in [("truth", 1e-6), ("ukf", 1e-6), ("cloud", 1e-4), ("fit", 0.1)] {
            let [own, plain] =
                [set, "baseline"].map(|set| folder.states(&format!("{set}/{name}.parquet")));
            assert!(
                own.iter().zip(&plain).all(|(a, b)| distance_km(a, b) < limit_km),
                "{set} {name}"
            );
        }
        // Two samples of a thousand differ by this much once in 10⁵.
        assert!(folder.worst_ks(&format!("{set}/score.parquet")) < 0.11, "{set}");
        assert_eq!(folder.table(&format!("{set}/nfa.parquet")).rows(), 1);
    }
}
