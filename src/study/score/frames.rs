//! Two tables of states in one frame.

use crate::{
    astro::{EARTH_MU_KM3_S2, elements::from_equinoctial, hill::Hill},
    belief::Belief,
    dynamics::Dynamics,
    error::Result,
    study::Study,
    table::{Table, states},
};

/// In GCRF, with what moves the reference between its rows. A result may have no rows.
pub fn read_both(
    result: &Table,
    reference: &Table,
    study: Study,
) -> Result<([Vec<Belief>; 2], Option<Dynamics>)> {
    let read = |table: &Table, read: &dyn Fn(&Table) -> Result<Vec<Belief>>| {
        if table.rows() == 0 { Ok(Vec::new()) } else { read(table) }
    };
    if !share_an_unknown_origin(result, reference)? {
        let in_gcrf = |table: &Table| study.beliefs(table);
        let dynamics = study.scenario.ephemeris_dynamics(reference.model());
        return Ok(([read(result, &in_gcrf)?, in_gcrf(reference)?], dynamics));
    }
    let mut sides = [read(result, &states::read_as_stated)?, states::read_as_stated(reference)?];
    // No metric depends on where the frame is, so any orbit can stand in for its origin.
    let (start, rate_rad_s) = (sides[1][0].epoch, (EARTH_MU_KM3_S2 / 7000f64.powi(3)).sqrt());
    for belief in sides.iter_mut().flatten() {
        let angle_rad = rate_rad_s * belief.epoch.seconds_since(start);
        let origin = from_equinoctial([angle_rad, rate_rad_s, 0.0, 0.0, 0.0, 0.0]);
        belief.make_inertial(&Hill::about(origin.expect("it is a circle")));
    }
    Ok((sides, None))
}

fn share_an_unknown_origin(result: &Table, reference: &Table) -> Result<bool> {
    Ok((result.rows() == 0 || states::is_relative(result)?)
        && states::is_relative(reference)?
        && !(states::has_origin(result) && states::has_origin(reference)))
}
