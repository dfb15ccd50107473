//! The backward smoother (Rauch, Tung and Striebel, 1965), for the steps of any filter.
//!
//! Each smoothed state is carried back one step, which linearises the motion where the orbit is best
//! known. It then acts as a measurement of the filter's state there, whose noise is the process noise.

use nalgebra::DMatrix;

use super::{fit::Step, gaussian_orbit::GaussianOrbit, problem::Problem};
use crate::{
    dynamics::process_noise::ProcessNoise,
    error::{Error, Result},
    math::{gaussian::Gaussian, square_root::triangularise},
};

pub fn smooth(steps: &mut [Step], problem: &Problem) -> Result<()> {
    for index in (1..steps.len()).rev() {
        let epoch = problem.detections[steps[index - 1].first].epoch;
        let smoothed = smoothed(&steps[index - 1], &steps[index], problem);
        steps[index - 1].gaussian = smoothed.map_err(|error| problem.locate(epoch, error))?;
        steps[index - 1].verdicts.iter_mut().for_each(|verdict| verdict.postfit = None);
    }
    Ok(())
}

fn smoothed(filtered: &Step, later: &Step, problem: &Problem) -> Result<Gaussian> {
    let [before, after] = [filtered, later].map(|step| &problem.detections[step.detections()]);
    let (noise, propagator) = (problem.settings.process_noise_km2_s3, problem.propagator());
    let carry_back = |gaussian: Gaussian, noise| {
        let orbit = GaussianOrbit::in_cartesian(after[0].epoch, gaussian);
        orbit.predicted(before[0].epoch, &propagator, noise)?.cartesian()
    };
    let mut carried = carry_back(later.gaussian.clone(), ProcessNoise::default())?;
    problem.prior.parameters.align_gaussian(&mut carried, filtered.gaussian.mean.as_slice());
    let renewed: Vec<_> =
        after.iter().flat_map(|one| one.renewals(&problem.slots)).map(|one| one.0).collect();
    if noise.is_zero() && renewed.is_empty() {
        return Ok(carried);
    }
    let size = carried.mean.len();
    let exact = Gaussian { mean: later.gaussian.mean.clone(), root: DMatrix::zeros(size, size) };
    let blur = if noise.is_zero() { exact.root } else { carry_back(exact, noise)?.root };
    let is_linked = |row: &usize| {
        !renewed.contains(row)
            && filtered.gaussian.root.row(*row).norm() + blur.row(*row).norm() > 0.0
    };
    combine(&filtered.gaussian, &carried, &blur, &Vec::from_iter((0..size).filter(is_linked)))
        .ok_or_else(|| {
            Error::failure("the smoother lost all precision", "check the units of the sigmas")
        })
}

/// `carried` is what is known of the state plus `blur`, and says nothing but in these `rows`.
fn combine(
    filtered: &Gaussian,
    carried: &Gaussian,
    blur: &DMatrix<f64>,
    rows: &[usize],
) -> Option<Gaussian> {
    let (m, n) = (rows.len(), filtered.mean.len());
    let mut joint = DMatrix::zeros(m + n, 2 * n + m);
    joint.view_mut((0, 0), (m, n)).copy_from(&filtered.root.select_rows(rows));
    joint.view_mut((0, n), (m, n)).copy_from(&blur.select_rows(rows));
    joint.view_mut((m, 0), (n, n)).copy_from(&filtered.root);
    for row in 0..m {
        // A belief may be flat, and rounding leaves it.
        joint[(row, 2 * n + row)] = 1e-9 * joint.row(row).norm();
    }
    let joint = triangularise(&[&joint]);
    let cross = joint.view((m, 0), (n, m)).transpose();
    let gain = joint.view((0, 0), (m, m)).tr_solve_lower_triangular(&cross)?.transpose();
    let spread = &gain * carried.root.select_rows(rows);
    Some(Gaussian {
        mean: &filtered.mean + gain * (&carried.mean - &filtered.mean).select_rows(rows),
        root: triangularise(&[&joint.view((m, m), (n, n)).into(), &spread]),
    })
}
