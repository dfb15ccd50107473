//! Any values, written in a format, are read back.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::{ALMANAC, read};
use crate::{
    astro::{
        State,
        epoch::Epoch,
        frames::Frame,
        tle::{MeanElements, Tle},
        transform::Converter,
    },
    belief::Belief,
    body::Parameters,
    dynamics::icgem,
    format::{
        ccsds::write::{
            Header,
            orbit::{self, Entry, Frames},
            tracking,
        },
        iers,
        intake::Record,
        options::{As, Options},
        sites, tabular,
    },
    sensor::observation::{Observable, Observation, Reading},
    table::{Table, observations, states},
};

fn records(bytes: impl AsRef<[u8]>, kind: Option<As>) -> (Vec<Observation>, Vec<Belief>) {
    let (mut rows, mut beliefs) = (Vec::new(), Vec::new());
    for record in read(bytes.as_ref(), &Options { kind, ..Options::default() }).unwrap().0 {
        match record {
            Record::Observation(row) => rows.push(row),
            Record::State(belief) | Record::Elements(belief, _) | Record::Components(belief) => {
                beliefs.push(belief)
            }
        }
    }
    (rows, beliefs)
}

fn epochs() -> impl Strategy<Value = Epoch> {
    (200_000_000_000_000_000..1_700_000_000_000_000_000i64).prop_map(Epoch::from_tai_ns)
}

const FRAMES: [Frame; 6] =
    [Frame::Gcrf, Frame::Eme2000, Frame::Mod, Frame::Tod, Frame::Teme, Frame::Itrf];
const NAME: &str = "[-=@#'\"<&,;a-zé0-9]([ -~]{0,8}[a-z])?";

fn csv(batch: arrow_array::RecordBatch) -> Vec<u8> {
    let mut bytes = Vec::new();
    tabular::write::csv(&mut bytes, [Ok(Table::unnamed(batch))].into_iter()).unwrap();
    bytes
}

fn angles(bytes: String) -> [f64; 2] {
    let [first, second, _] = records(bytes, None).0[0].readings[0].values;
    [first, second]
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]

    #[test]
    fn observations_survive_tdm_csv_and_json(
        (object, sensor, epoch) in (NAME, NAME, epochs()),
        values in [0.0..360.0, -90.0..90.0, 0.0..1e5, -10.0..10.0, -5.0..25.0f64],
        is_xml: bool,
    ) {
        let readings = [
            (Observable::RaDec, 0),
            (Observable::Range, 2),
            (Observable::RangeRate, 3),
            (Observable::Magnitude, 4),
        ];
        let readings = readings.map(|(observable, first)| {
            Reading::checked(observable, &values[first..], &[]).unwrap()
        });
        let rows = [Observation::new(
            Some(object.as_str().into()),
            epoch,
            sensor.as_str().into(),
            readings.into(),
        )];
        let mut tdm = Vec::new();
        tracking::tdm(
            &mut tdm,
            &Header { is_xml, originator: "x", creation_date: epoch },
            Frame::Gcrf,
            &rows,
        )
        .unwrap();
        let [ra, dec, range, rate, mag] = values;
        let json = serde_json::json!([{"object": object, "sensor": sensor, "time": epoch, "ra_deg": ra, "dec_deg": dec, "range_km": range, "range_rate_km_s": rate, "mag": mag}]);
        let is_plain = !object.starts_with('\'') && !sensor.starts_with('\'');
        for bytes in [tdm, csv(observations::to_batch(&rows))]
            .into_iter()
            .chain(is_plain.then(|| json.to_string().into_bytes()))
        {
            prop_assert_eq!(&records(bytes, None).0, &rows);
        }
    }

    #[test]
    fn a_gaussian_survives_oem_opm_and_csv(
        (object, epoch) in (NAME, epochs()),
        (direction, spread) in (prop::array::uniform6(0.2..1.0f64), prop::collection::vec(-1.0..1.0f64, 36)),
        frame in prop::sample::select(&FRAMES[..]),
        (is_xml, has_rtn_covariance) in (any::<bool>(), any::<bool>()),
    ) {
        let sizes =
            DMatrix::from_diagonal(&DVector::from_vec(vec![4e4, -4e4, 4e4, 3.0, 3.0, -3.0]));
        let state = State::from_slice((&sizes * DVector::from_row_slice(&direction)).as_slice());
        let root = (&sizes * DMatrix::from_vec(6, 6, spread) * 1e-4).lower_triangle();
        let beliefs = [Belief {
            roots: vec![root],
            ..Belief::point(&object, epoch, state, Parameters::default())
        }];
        let (frames, header) = (
            Frames { states: frame, has_rtn_covariance },
            Header { is_xml, originator: "x", creation_date: epoch },
        );
        let (entries, [mut oem, mut opm]) = (
            [Entry::new(&beliefs[0], frames, &mut Converter::new(&ALMANAC))],
            [Vec::new(), Vec::new()],
        );
        orbit::opm(&mut opm, &header, frames, &entries[0]).unwrap();
        orbit::oem(&mut oem, &header, frames, [Ok(entries.into())].into_iter()).unwrap();
        let scaled = |belief: &Belief| {
            let scale = sizes.clone().try_inverse().unwrap();
            let root = &scale * &belief.roots[0] * 1e4;
            (&scale * &belief.means, &root * root.transpose())
        };
        for bytes in [oem, opm, csv(states::to_batch(&beliefs))] {
            let found = records(bytes, None).1.remove(0);
            prop_assert_eq!(found.key(), beliefs[0].key());
            let ((mean, covariance), wanted) = (scaled(&found), scaled(&beliefs[0]));
            prop_assert!(
                (mean - wanted.0).amax() < 1e-13 && (covariance - wanted.1).amax() < 1e-10
            );
        }
    }

    #[test]
    fn angles_survive_iod_mpc_and_sexagesimal_cells(
        (hour, minute, tenths) in (0..24, 0..60, 0..600),
        (degree, arcmin, arcsec) in (0..89, 0..60, 0..60),
        is_south: bool,
    ) {
        let (sign, factor) = if is_south { ('-', -1.0) } else { ('+', 1.0) };
        let [h, m, t, d, am, s] = [hour, minute, tenths, degree, arcmin, arcsec].map(f64::from);
        let [across, up] = [
            format!("{hour:02}{minute:02}{tenths:03}"),
            format!("{sign}{degree:02}{arcmin:02}{arcsec:02}"),
        ];
        let [hms, hmm] = [t / 36_000.0, t / 60_000.0].map(|rest| 15.0 * (h + m / 60.0 + rest));
        let [dms, dmm, ddd] =
            [am / 60.0 + s / 3600.0, am / 60.0 + s / 6000.0, am / 100.0 + s / 1e4]
                .map(|rest| d + rest);
        let iod = |format, across: &str| {
            format!("00042 25 001A   0433 G 20250301040000500 17 {format}5 {across}{up} 28")
        };
        let (azimuth, seconds) = (format!("1{}", &up[1..]), format!("{:04.1}", t / 10.0));
        for (text, expected) in [
            (iod(1, &across), [hms, dms]),
            (iod(2, &across), [hmm, dmm]),
            (iod(3, &across), [hmm, ddd]),
            (iod(4, &azimuth), [100.0 + dms, dms]),
            (iod(5, &azimuth), [100.0 + dmm, dmm]),
            (iod(6, &azimuth), [100.0 + ddd, ddd]),
            (iod(7, &across), [hms, ddd]),
            (
                format!(
                    "     SAT42    C2025 03 01.25    {hour:02} {minute:02} {seconds}  {sign}{degree:02} {arcmin:02} {arcsec:02}{:24}422",
                    ""
                ),
                [hms, dms],
            ),
            (
                format!(
                    "time,site,RA,Dec\n2025-03-01,a,{hour}h{minute}m{seconds}s,{sign}{degree}:{arcmin}:{arcsec}"
                ),
                [hms, dms],
            ),
        ] {
            let ([across, up], wanted) =
                (angles(text.clone()), [expected[0], factor * expected[1]]);
            // The frame bias is 0.023″ at most.
            let across =
                ((across - wanted[0] + 180.0).rem_euclid(360.0) - 180.0) * up.to_radians().cos();
            prop_assert!(across.hypot(up - wanted[1]) < 7e-6, "{}", text);
        }
    }

    #[test]
    fn mean_elements_survive_tle_and_omm(
        angles in prop::array::uniform4(0..1_800_000u32),
        (e, n, drag) in (0..500_000u32, 100_000_000..1_400_000_000u32, -99_999..99_999i32),
    ) {
        let ([i, node, perigee, anomaly], n) =
            (angles.map(|angle| f64::from(angle) / 1e4), f64::from(n) / 1e8);
        let elements = MeanElements {
            epoch: "2025-03-01T12:00:00".parse().unwrap(),
            inclination_deg: i,
            ascending_node_deg: node,
            eccentricity: f64::from(e) / 1e7,
            perigee_argument_deg: perigee,
            mean_anomaly_deg: anomaly,
            revolutions_per_day: n,
            drag_term: f64::from(drag) * 1e-9,
        };
        let wanted = Tle::new(&elements).unwrap().state(elements.epoch, &ALMANAC).unwrap();
        let tle = format!(
            "1 00042U 25001A   25060.50000000  .00000000  00000-0 {drag:+06}-4 0\n2 00042 {i:8.4} {node:8.4} {e:07} {perigee:8.4} {anomaly:8.4} {n:11.8}"
        );
        let omm = format!(
            "NORAD_CAT_ID,EPOCH,INCLINATION,RA_OF_ASC_NODE,ECCENTRICITY,ARG_OF_PERICENTER,MEAN_ANOMALY,MEAN_MOTION,BSTAR\n42,2025-060T12:00,{i},{node},{e}e-7,{perigee},{anomaly},{n},{drag}e-9"
        );
        for text in [tle, omm] {
            prop_assert!(
                (records(text, None).1[0].mean_state().position_km - wanted.position_km).norm()
                    < 1e-8
            );
        }
    }

    #[test]
    fn numbers_survive_sp3_mmt9_and_a_scenario_s_files(thousandths in prop::array::uniform3(1..900u32)) {
        let [a, b, c] = thousandths.map(|value| f64::from(value) / 1e3);
        let sp3 = format!(
            "#cP2025  3  1  0  0  0.00000000       1 ORBIT IGS20\n## 2355 518400.00000000   900.00000000\n*  2025  3  1  0  0  0.0\nPG01{:14.6}{:14.6}{:14.6}\n",
            -4e4 * a,
            4e4 * b,
            4e4 * c
        );
        let fix = &records(sp3, Some(As::Observations)).0[0];
        let fixed_km = Frame::Itrf.transform(fix.epoch, &ALMANAC).inverse().rotation
            * nalgebra::Vector3::from(fix.readings[0].values);
        prop_assert!((fixed_km - nalgebra::Vector3::new(-a, b, c) * 4e4).norm() < 1e-9);
        prop_assert_eq!(
            angles(format!("# Date Time StdMag Mag\n2025-03-01 04:00:00 {a} {b}"))[0],
            b
        );
        prop_assert_eq!(
            sites::parse(&format!("lon,site,lat,alt_km\n{b}W,x,{a},{c}")).unwrap()[0].place,
            Some([a, -b, c])
        );
        let field = format!(
            "earth_gravity_constant 3.986e14\nradius 6378136.3\nend_of_head\ngfc 2 0 {a}D-3 {b}e-3"
        );
        let [cosine, sine] = icgem::parse(&field, (2, 0)).unwrap().0.coefficients[0];
        prop_assert!((cosine * 1e3 - a).abs() < 1e-14 && (sine * 1e3 - b).abs() < 1e-14);
        let days = String::from_iter((1..5).map(|day| {
            format!("2025 3 {day} 0 {}.00 {a} {b} {c} 0.001 0.002 0 0 0\n", 60734 + day)
        }));
        prop_assert_eq!(
            iers::parse_orientation(&days).unwrap().days[3],
            [a, b, c - 37.0, 0.001, 0.002]
        );
    }
}
