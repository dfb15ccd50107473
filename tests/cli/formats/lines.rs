//! IOD, MPC and MMT-9 lines.

use super::{assert_near, samples};

/// The frame bias moves a direction by up to 0.023″.
const BIAS_DEG: f64 = 7e-6;

#[test]
fn iod_lines_bring_their_uncertainties_and_magnitudes() {
    let folder = samples();
    folder.run_warning(
        "ingest night.iod -o o.arrow",
        &["line 1: skipped text", "line 5: skipped an IOD line with no angles", "flash period"],
    );
    let numbers = |column| folder.numbers("o.arrow", column);
    assert_eq!(
        [folder.texts("o.arrow", "object"), folder.texts("o.arrow", "sensor")],
        [["00042"; 3], ["0433"; 3]]
    );
    assert_eq!(
        folder.texts("o.arrow", "epoch")[..2],
        ["2025-03-01T04:00:00.500Z", "2025-03-01T04:00:10Z"]
    );
    assert_near(&[numbers("ra_deg")[0], numbers("dec_deg")[0]], &[97.5, -20.25], BIAS_DEG);
    assert_near(&[numbers("az_deg"), numbers("el_deg")].concat(), &[100.5, 30.25], 1e-12);
    assert_near(
        &[numbers("sigma_dec_arcsec"), numbers("sigma_az_arcsec")].concat(),
        &[2.0, 60.0, 720.0],
        1e-9,
    );
    assert_near(&numbers("sigma_time_s"), &[0.1, 0.1, 0.05], 1e-15);
    assert_eq!([numbers("mag"), numbers("sigma_mag")], [[5.5, 6.0], [0.5, 1.0]]);
    folder.edit("night.iod", "0630000-201500", "0660000-201500");
    folder.refuse("ingest night.iod -o p.arrow", &["night.iod, line 2", "columns 48 to 54"]);
}

#[test]
fn a_time_s_uncertainty_widens_that_of_moving_angles() {
    let folder = samples();
    // They move by 36″ a second in declination, so half a second adds 18″ to 24″.
    folder.write("a.csv", "epoch,object,sensor,ra_deg,dec_deg,sigma_ra_arcsec,sigma_dec_arcsec,sigma_time_s\n\
        2025-03-01T00:00:00,sat,pole,90,1.0,24,24,0.5\n2025-03-01T00:00:10,sat,pole,90,1.1,24,24,0.5\n");
    folder.write("s.toml", "sites = ['sites.csv']\n[[object]]\nname = 'sat'\nfile = 'state.opm'\n");
    folder.run_clean("ingest a.csv -o o.arrow");
    folder.run("estimate o.arrow -c s.toml -o e.arrow --residuals r.arrow");
    assert_near(&folder.numbers("r.arrow", "sigma"), &[24.0, 30.0, 24.0, 30.0], 1e-3);
}

#[test]
fn mpc_lines_are_read_at_any_precision() {
    let folder = samples();
    folder.run_warning(
        "ingest night.mpc -o o.arrow",
        &["line 1: skipped text", "line 4: skipped an observation from a spacecraft"],
    );
    assert_eq!(
        folder.csv("o.arrow"),
        "object,epoch,sensor,ra_deg,dec_deg,mag,band\n00433,2025-03-01T06:00:00Z,G96,359.875,20.5,,\n\
         SAT42,2025-03-01T04:00:00.028800Z,422,97.5,-0.26,9.5,R\n"
    );
    folder.edit("night.mpc", "  G96", "G96");
    folder.refuse("ingest night.mpc -o p.arrow", &["line 3", "observatory code"]);
}

#[test]
fn an_mmt9_curve_gives_its_apparent_magnitudes() {
    let folder = samples();
    folder.run_clean("ingest curve.mmt9 -o o.arrow");
    assert_eq!(
        folder.csv("o.arrow"),
        "object,epoch,sensor,mag,band\n00042,2025-03-01T04:00:00.100Z,MMT-9,9.25,Clear\n00042,2025-03-01T04:00:00.200Z,MMT-9,8.75,V\n"
    );
    folder.edit("curve.mmt9", "npoints: 2", "npoints: 3");
    folder.run_warning("ingest curve.mmt9 -o o.arrow", &["promises 3 points"]);
}
