//! Transforms and records as bytes: a version, the fields of [`format1`], and a checksum.

use bincode::{Decode, Encode};

use super::{
    format1::{self, VERSION},
    law::Law,
    record::{Mode, Record},
    stored::{parameter_codes, parameters},
    transform::Transform,
};
use crate::{
    body::Parameter,
    error::{Error, Result},
};

const CHECKSUM_BYTES: usize = 4;

fn seal(content: impl Encode) -> Vec<u8> {
    let mut bytes = format1::encode(&(VERSION, content));
    let checksum = blake3::hash(&bytes);
    bytes.extend(&checksum.as_bytes()[..CHECKSUM_BYTES]);
    bytes
}

fn damaged(cause: &str) -> Error {
    Error::input(
        format!("the stored PDF is damaged: {cause}"),
        "restore the file from a copy, or make it again",
    )
}

/// Decodes the fields, and gives them to `check`.
fn unseal<S: Decode<()>, T>(bytes: &[u8], check: impl FnOnce(S) -> Option<T>) -> Result<T> {
    let (sealed, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM_BYTES));
    let is_intact = blake3::hash(sealed).as_bytes()[..CHECKSUM_BYTES] == *checksum;
    match sealed.split_first() {
        Some((&VERSION, body)) if is_intact => {
            let fields =
                format1::decode(body).ok_or_else(|| damaged("its fields cannot be read"))?;
            check(fields).ok_or_else(|| damaged("its fields disagree"))
        }
        // A later format may have another checksum, so a mismatch does not prove damage.
        Some((&version, _)) if version > VERSION => Err(Error::input(
            format!(
                "the stored PDF has format version {version}{}, and this \
                    program reads version {VERSION}",
                if is_intact { "" } else { " or is damaged" }
            ),
            "use a newer orbitpipe, or restore the file from a copy",
        )),
        _ => Err(damaged("its checksum does not match")),
    }
}

/// What a table of sources holds for one belief.
pub struct Transforms {
    /// The coordinates that follow the orbit's six.
    pub uncertain: Vec<Parameter>,
    pub modes: Vec<Transform>,
}

impl Transforms {
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(format1::Transforms {
            uncertain: parameter_codes(&self.uncertain),
            modes: self.modes.iter().map(Transform::stored).collect(),
        })
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        unseal(bytes, |format1::Transforms { uncertain, modes }| {
            let uncertain = parameters(&uncertain)?;
            let modes =
                modes.into_iter().map(|stored| Transform::from_stored(stored, 6 + uncertain.len()));
            Some(Self { modes: modes.collect::<Option<_>>()?, uncertain })
        })
    }
}

impl Transform {
    pub fn bytes(&self) -> usize {
        format1::encode(&self.stored()).len()
    }
}

impl Record {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mode = |Mode { weight, transform, law }: &Mode| format1::Mode {
            weight: *weight,
            transform: transform.stored(),
            law: law.stored(),
        };
        seal(format1::Record {
            uncertain: parameter_codes(&self.uncertain),
            non_negative: self.non_negative.clone(),
            modes: self.modes.iter().map(mode).collect(),
        })
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        unseal(bytes, |format1::Record { uncertain, non_negative, modes }| {
            let uncertain = parameters(&uncertain)?;
            let is_parameter = |&row: &u8| (6..6 + uncertain.len()).contains(&row.into());
            non_negative.iter().all(is_parameter).then_some(())?;
            let total: f32 = modes.iter().map(|mode| mode.weight).sum();
            let modes = modes.into_iter().map(|format1::Mode { weight, transform, law }| {
                let transform = Transform::from_stored(transform, 6 + uncertain.len())?;
                let law = Law::from_stored(law);
                let is_valid = weight >= 0.0 && law.is_valid(transform.sources());
                is_valid.then_some(Mode { weight, transform, law })
            });
            let modes = modes.collect::<Option<_>>()?;
            ((total - 1.0).abs() < 1e-3).then_some(Self { uncertain, non_negative, modes })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        belief::chart::Chart,
        density::{
            bend::{Bend, Term},
            coordinates::Coordinates,
            histogram::Histogram,
            linear::Linear,
            marginal::{Marginal, Student},
            nfa::Network,
            rotation::Rotation,
            series::Series,
            tail::Tail,
            transform::Warp,
        },
        math::random::Stream,
    };
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;

    /// It has one of everything.
    fn record() -> Record {
        let histogram = |series| {
            let tails = [Tail { scale: 0.5, shape: -0.25 }, Tail { scale: 0.75, shape: 0.0625 }];
            Marginal::Histogram(Histogram {
                range: [-3.0, 2.0],
                bins: 16,
                series,
                tail_probability: 0.125,
                tails,
            })
        };
        let linear = |mean: &[f64], scale: f64| Linear {
            mean: DVector::from_row_slice(mean),
            root: DMatrix::from_fn(mean.len(), 2, |row, column| {
                row.checked_sub(column).map_or(0.0, |below| (1 + below) as f64 * scale)
            }),
            rotation: Rotation(vec![-12_345]),
        };
        let mode = |weight, coordinates: Coordinates, warp: Option<Warp>, law| {
            let elements = [1.0, 1e-3, 0.0, 0.1, 0.2, 0.3, 2.2];
            let mean = if coordinates.are_elements() {
                elements
            } else {
                [7e3, 0.0, 0.0, 0.0, 7.0, 1.0, 2.2]
            };
            let warp = warp.map(|warp| (linear(&[0.0, -0.5], 1.0), warp));
            Mode {
                weight,
                transform: Transform { coordinates, linear: linear(&mean, 1.0 / 65_536.0), warp },
                law,
            }
        };
        let bend = Bend {
            phase_rad: 0.5,
            terms: vec![Term { target: 1, factors: [1, 1, 17], coefficient: 0.5 }],
        };
        let network = Network {
            inner: DMatrix::from_fn(3, 2, |row, column| (row + 3 * column) as f64),
            inner_bias: DVector::repeat(3, 0.5),
            outer: DMatrix::from_fn(2, 3, |row, column| (row + 2 * column) as f64),
            outer_bias: DVector::repeat(2, 0.25),
            noise: DVector::repeat(2, 0.125),
        };
        let student =
            Marginal::Student(Student { centre: 0.0, scale: 0.75, degrees_of_freedom: 5.0 });
        let series =
            [Series::Fourier(vec![[-4000, 100]]), Series::Wavelet(vec![(1, 8000), (9, -100)])];
        let [fourier, wavelet] = series.map(histogram);
        let modes = vec![
            mode(
                0.5,
                Chart::Retrograde.into(),
                Some(Warp::Bend(bend)),
                Law::Independent(vec![student, fourier]),
            ),
            mode(
                0.25,
                Coordinates { is_mean: true, ..Chart::Equinoctial.into() },
                Some(Warp::Network(network)),
                Law::gaussian(2),
            ),
            mode(
                0.25,
                Coordinates { gravity: 1, ..Coordinates::rewound(1e5) },
                None,
                Law::Radial(wavelet),
            ),
        ];
        Record { uncertain: vec![Parameter::DragCoefficient], non_negative: vec![6], modes }
    }

    #[test]
    fn a_record_round_trips_in_the_documented_size() {
        let bytes = record().to_bytes();
        let linear = |mean: usize, root: usize| 1 + (1 + mean * 8) + (1 + root * 4) + (1 + 2);
        let start = 4 + 1 + 1 + 1 + 8 + linear(7, 13) + 1;
        let histogram = |series: usize| 1 + 8 + 1 + (2 + series) + 4 + 16;
        let bent = start + linear(2, 3) + 1 + (4 + 1 + 8) + 2 + 13 + histogram(3 + 1);
        let network = start + linear(2, 3) + 1 + (5 + 4 * 19) + 2 + 2;
        let radial = start + 1 + histogram(4 + 2);
        assert_eq!(bytes.len(), 1 + 2 + 2 + 1 + bent + network + radial + 4);
        assert_eq!(Record::from_bytes(&bytes).unwrap(), record());
    }

    fn singles(values: &[f32]) -> Vec<u8> {
        values.iter().flat_map(|value| value.to_le_bytes()).collect()
    }

    fn doubles(values: &[f64]) -> Vec<u8> {
        values.iter().flat_map(|value| value.to_le_bytes()).collect()
    }

    fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.extend(&blake3::hash(&bytes).as_bytes()[..4]);
        bytes
    }

    /// The transforms of [`record`], spelt out from `docs/payload.md` with no use of the encoder.
    fn documented_transforms() -> [Vec<u8>; 3] {
        // −12,345 is 0xcfc7.
        let angles = [1, 0xc7, 0xcf];
        let root = [1., 2., 3., 4., 5., 6., 7., 1., 2., 3., 4., 5., 6.].map(|x| x / 65_536.0);
        let outer = |mean| [&[2, 7][..], &doubles(mean), &[13], &singles(&root), &angles].concat();
        let elements = outer(&[1.0, 1e-3, 0.0, 0.1, 0.2, 0.3, 2.2]);
        let cartesian = outer(&[7e3, 0.0, 0.0, 0.0, 7.0, 1.0, 2.2]);
        let inner =
            [&[2, 2][..], &doubles(&[0.0, -0.5]), &[3], &singles(&[1., 2., 1.]), &angles].concat();
        let bend = [&[0][..], &singles(&[0.5]), &[1, 1, 1, 1, 17], &singles(&[0.5])].concat();
        let list = |values: &[f32]| [vec![values.len() as u8], singles(values)].concat();
        let matrix = list(&[0., 1., 2., 3., 4., 5.]);
        let network =
            [&[1][..], &matrix, &list(&[0.5; 3]), &matrix, &list(&[0.25; 2]), &list(&[0.125; 2])]
                .concat();
        [
            [&[2, 0][..], &doubles(&[0.0]), &[0], &elements, &[1], &inner, &bend].concat(),
            [&[1, 1][..], &doubles(&[0.0]), &[0], &elements, &[1], &inner, &network].concat(),
            [&[0, 0][..], &doubles(&[1e5]), &[1], &cartesian, &[0]].concat(),
        ]
    }

    #[test]
    fn every_variant_of_a_record_has_its_documented_bytes() {
        let histogram = |series: &[u8]| {
            let tails = singles(&[0.125, 0.5, -0.25, 0.75, 0.0625]);
            [&[2][..], &singles(&[-3.0, 2.0]), &[16], series, &tails].concat()
        };
        // As counts, −4000 is 0x1f3f, 100 is 200, 8000 is 0x3e80, and −100 is 199.
        let fourier = histogram(&[0, 1, 251, 0x3f, 0x1f, 200]);
        let wavelet = histogram(&[1, 2, 1, 251, 0x80, 0x3e, 9, 199]);
        let student = [&[1][..], &singles(&[0.0, 0.75, 5.0])].concat();
        let [bent, network, rewound] = documented_transforms();
        let bytes = with_checksum(
            [
                vec![1, 1, 2, 1, 6, 3],
                [singles(&[0.5]), bent, vec![0, 2], student, fourier].concat(),
                [singles(&[0.25]), network, vec![0, 2, 0, 0]].concat(),
                [singles(&[0.25]), rewound, vec![1], wavelet].concat(),
            ]
            .concat(),
        );
        assert_eq!(record().to_bytes(), bytes);
        assert_eq!(Record::from_bytes(&bytes).unwrap(), record());
    }

    #[test]
    fn the_transforms_of_a_table_of_sources_have_their_documented_bytes() {
        let bytes = with_checksum([vec![1, 1, 2, 3], documented_transforms().concat()].concat());
        let Record { uncertain, modes, .. } = record();
        let modes = modes.into_iter().map(|mode| mode.transform).collect();
        let (written, read) =
            (Transforms { uncertain, modes }, Transforms::from_bytes(&bytes).unwrap());
        assert_eq!(written.to_bytes(), bytes);
        assert_eq!((read.uncertain, read.modes), (written.uncertain, written.modes));
    }

    #[test]
    fn the_gravitational_parameters_have_their_documented_codes() {
        let documented = ["4415", "4418", "44", "4", "0", "5", "8"]
            .map(|digits| format!("398600.{digits}").parse::<f64>().unwrap());
        assert_eq!(format1::MUS_KM3_S2[..7], documented);
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_refused() {
        let bytes = record().to_bytes();
        for bit in 0..8 * bytes.len() {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(
                Record::from_bytes(&flipped).is_err()
                    && Record::from_bytes(&bytes[..bit / 8]).is_err()
            );
        }
    }

    /// Under a checksum that matches.
    fn is_harmless(bytes: Vec<u8>) -> bool {
        let Ok(record) = Record::from_bytes(&with_checksum(bytes)) else { return true };
        let Ok(points) = record.draw(20, &Stream::new(0)) else { return true };
        points.iter().chain(&record.sources_of(&points)).all(|value| value.is_finite())
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4000))]

        #[test]
        fn changed_fields_are_refused_or_give_finite_points(
            changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        ) {
            let mut bytes = record().to_bytes();
            bytes.truncate(bytes.len() - CHECKSUM_BYTES);
            changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
            prop_assert!(is_harmless(bytes));
        }

        #[test]
        fn so_is_nonsense(body in prop::collection::vec(prop_oneof![0..4u8, any::<u8>()], 0..300)) {
            prop_assert!(is_harmless([vec![VERSION], body].concat()));
        }
    }
}
