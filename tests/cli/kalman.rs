//! Far from the Earth motion is linear, and every estimator must give the textbook answer.

use nalgebra::{Matrix3, RowVector3, Vector3, matrix};

use crate::folder::Folder;

const FAR_KM: f64 = 1e7;
const STEP_S: f64 = 10.0;
const FIXES_KM: [f64; 6] = [0.7, -0.4, 2.1, 1.5, 3.9, 3.1];

/// Along y: position, velocity and the sensor's bias.
type Estimate = (Vector3<f64>, Matrix3<f64>);

/// Kalman's filter, or Schmidt's, and then the smoother of Rauch, Tung and Striebel.
fn textbook(density: f64, considers: bool) -> [Vec<Estimate>; 2] {
    let (motion, design) =
        (matrix![1.0, STEP_S, 0.0; 0.0, 1.0, 0.0; 0.0, 0.0, 1.0], RowVector3::new(1.0, 0.0, 1.0));
    let (cube, square) = (STEP_S.powi(3) / 3.0, STEP_S.powi(2) / 2.0);
    let noise = matrix![cube, square, 0.0; square, STEP_S, 0.0; 0.0, 0.0, 0.0] * density;
    let predict = |(mean, covariance): Estimate| {
        (motion * mean, motion * covariance * motion.transpose() + noise)
    };
    let mut now = (Vector3::zeros(), Matrix3::from_diagonal(&Vector3::new(4.0, 0.01, 0.64)));
    let filtered = FIXES_KM.map(|fix_km| {
        let (mean, covariance) = predict(now);
        let mut gain =
            covariance * design.transpose() / ((design * covariance * design.transpose()).x + 1.0);
        gain.z *= f64::from(!considers);
        let kept = Matrix3::identity() - gain * design;
        now = (
            mean + gain * (fix_km - (design * mean).x),
            kept * covariance * kept.transpose() + gain * gain.transpose(),
        );
        now
    });
    let mut smoothed = filtered;
    for index in (0..FIXES_KM.len() - 1).rev() {
        let ((mean, covariance), ahead, later) =
            (filtered[index], predict(filtered[index]), smoothed[index + 1]);
        let gain = covariance * motion.transpose() * ahead.1.try_inverse().unwrap();
        smoothed[index] = (
            mean + gain * (later.0 - ahead.0),
            covariance + gain * (later.1 - ahead.1) * gain.transpose(),
        );
    }
    [filtered.to_vec(), smoothed.to_vec()]
}

fn folder(filter_keys: &str) -> Folder {
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01T00:00:00Z\n[forces]\n[filter]\n{filter_keys}\n\
         [[object]]\nname = 'sat'\nposition_km = [{FAR_KM}, 0, 0]\nvelocity_km_s = [0, 0, 1]\n\
         sigma = {{ position_km = 2, velocity_km_s = 0.1 }}\n\
         [[sensor]]\nname = 'gps'\nsigma = {{ position_km = 1 }}\nbias_sigma = {{ position_km = 0.8 }}"
    ));
    let row = |(step, fix_km): (u32, f64)| {
        let time_s = 10 * step;
        format!(
            "2025-03-01T00:{:02}:{:02}Z,gps,{FAR_KM},{fix_km},{time_s}\n",
            time_s / 60,
            time_s % 60
        )
    };
    folder.write(
        "o.csv",
        format!("epoch,sensor,x_km,y_km,z_km\n{}", String::from_iter((1..).zip(FIXES_KM).map(row))),
    );
    folder.run_clean("ingest o.csv -o o.arrow");
    folder
}

/// The tolerance is in sigmas.
#[track_caller]
fn assert_gives(folder: &Folder, flags: &str, expected: &[Estimate], tolerance: f64) {
    folder.run_clean(&format!("estimate o.arrow -c s.toml -o e.arrow {flags}"));
    let means =
        ["y_km", "vy_km_s", "bias:gps:y_km"].map(|column| folder.numbers("e.arrow", column));
    let covariances = folder.covariances("e.arrow");
    assert_eq!(covariances.len(), expected.len());
    for (row, (mean, covariance)) in expected.iter().enumerate() {
        let sigmas = covariance.diagonal().map(f64::sqrt);
        let found = covariances[row].select_rows(&[1, 4, 7]).select_columns(&[1, 4, 7]);
        let mean_error =
            (Vector3::from_fn(|axis, _| means[axis][row]) - mean).component_div(&sigmas);
        let covariance_error = (found - covariance).component_div(&(sigmas * sigmas.transpose()));
        assert!(
            mean_error.amax().max(covariance_error.amax()) < tolerance,
            "{flags}, row {row}: {mean_error} {covariance_error}"
        );
    }
}

/// The particles' covariances have Monte Carlo errors of about 0.015 here.
const FILTERS: [(&str, f64); 4] =
    [("ukf", 1e-6), ("ekf", 1e-6), ("mixture", 1e-6), ("particle -n 100000", 0.07)];

#[test]
fn every_filter_and_the_smoother_give_the_kalman_answer() {
    for (keys, considers) in [("", false), ("consider = ['bias']", true)] {
        let folder = folder(&format!("process_noise_km2_s3 = 1e-3\n{keys}"));
        let [filtered, smoothed] = textbook(1e-3, considers);
        for (filter, tolerance) in FILTERS {
            assert_gives(&folder, &format!("--filter {filter}"), &filtered, tolerance);
            assert_gives(&folder, &format!("--filter {filter} --smooth"), &smoothed, tolerance);
        }
    }
}

#[test]
fn the_schmidt_filter_considers_what_is_uncertain_unless_told_which() {
    assert_gives(&folder(""), "--filter schmidt", &textbook(0.0, true)[0], 1e-6);
}

#[test]
fn a_batch_fit_is_the_smoothed_answer() {
    assert_gives(&folder(""), "--filter batch", &textbook(0.0, false)[1], 1e-6);
}

#[test]
fn a_batch_fit_that_considers_a_bias_is_the_classical_one() {
    let rows =
        Vec::from_iter((1..=6).map(|step| nalgebra::Vector2::new(1.0, f64::from(step) * STEP_S)));
    let information =
        rows.iter().fold(matrix![0.25, 0.0; 0.0, 100.0], |sum, row| sum + row * row.transpose());
    let formal = information.try_inverse().unwrap();
    let start = formal
        * rows
            .iter()
            .zip(FIXES_KM)
            .map(|(row, fix_km)| row * fix_km)
            .sum::<nalgebra::Vector2<f64>>();
    let sensitivity = (-formal * rows.iter().sum::<nalgebra::Vector2<f64>>()).push(1.0);
    let covariance =
        formal.fixed_resize::<3, 3>(0.0) + sensitivity * sensitivity.transpose() * 0.64;
    let expected = rows.iter().map(|row| {
        let motion = matrix![1.0, row.y, 0.0; 0.0, 1.0, 0.0; 0.0, 0.0, 1.0];
        (motion * start.push(0.0), motion * covariance * motion.transpose())
    });
    assert_gives(&folder("consider = ['bias']"), "--filter batch", &Vec::from_iter(expected), 1e-6);
}
