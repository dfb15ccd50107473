//! Transforms and records as bytes: a version, bincode, a checksum. `docs/payload.md` has the layout.

use bincode::{Decode, Encode, config};

use super::{
    law::Law,
    price::stored_bytes,
    record::{Mode, Record},
    stored::{StoredTransform, parameter_codes, parameters},
    transform::Transform,
};
use crate::{
    body::Parameter,
    error::{Error, Result},
};

const VERSION: u8 = 1;
const CHECKSUM_BYTES: usize = 4;
const LARGEST_BYTES: usize = 1 << 22;

fn seal(content: impl Encode) -> Vec<u8> {
    let mut bytes = bincode::encode_to_vec((VERSION, content), config::standard())
        .expect("writing numbers to memory cannot fail");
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
                bincode::decode_from_slice(body, config::standard().with_limit::<LARGEST_BYTES>())
                    .ok()
                    .and_then(|(fields, used)| (used == body.len()).then_some(fields))
                    .ok_or_else(|| damaged("its fields cannot be read"))?;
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
        seal((
            parameter_codes(&self.uncertain),
            Vec::from_iter(self.modes.iter().map(StoredTransform::of)),
        ))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        unseal(bytes, |(codes, modes): (Vec<u8>, Vec<StoredTransform>)| {
            let uncertain = parameters(&codes)?;
            let modes = modes.into_iter().map(|stored| stored.checked(6 + uncertain.len()));
            Some(Self { modes: modes.collect::<Option<_>>()?, uncertain })
        })
    }
}

impl Transform {
    pub fn bytes(&self) -> usize {
        stored_bytes(&StoredTransform::of(self))
    }
}

type StoredModes = Vec<(f32, StoredTransform, Law)>;

impl Record {
    pub fn to_bytes(&self) -> Vec<u8> {
        let modes = self
            .modes
            .iter()
            .map(|mode| (mode.weight, StoredTransform::of(&mode.transform), &mode.law));
        seal((parameter_codes(&self.uncertain), &self.non_negative, modes.collect::<Vec<_>>()))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        unseal(bytes, |(codes, non_negative, modes): (Vec<u8>, Vec<u8>, StoredModes)| {
            let uncertain = parameters(&codes)?;
            let is_parameter = |&row: &u8| (6..6 + uncertain.len()).contains(&row.into());
            non_negative.iter().all(is_parameter).then_some(())?;
            let total: f32 = modes.iter().map(|mode| mode.0).sum();
            let modes = modes.into_iter().map(|(weight, stored, law)| {
                let transform = stored.checked(6 + uncertain.len())?;
                (weight >= 0.0 && law.is_valid(transform.sources())).then_some(Mode {
                    weight,
                    transform,
                    law,
                })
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
            let tails = [Tail { scale: 0.5, shape: -0.25 }; 2];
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
            root: DMatrix::from_fn(mean.len(), 2, |row, column| f64::from(row >= column) * scale),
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
    fn is_harmless(mut bytes: Vec<u8>) -> bool {
        bytes.extend(&blake3::hash(&bytes).as_bytes()[..CHECKSUM_BYTES]);
        let Ok(record) = Record::from_bytes(&bytes) else { return true };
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
