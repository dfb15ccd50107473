//! Transforms and records as bytes: a version, bincode, a checksum. `docs/tables.md` has the layout.

use bincode::{Decode, Encode, config};
use nalgebra::{DMatrix, DVector};

use super::{
    bend::{self, Term},
    linear::Linear,
    marginal::Marginal,
    record::Record,
    transform::Transform,
};
use crate::{
    belief::chart::Chart,
    body::Parameter,
    error::{Error, Result},
};

const VERSION: u8 = 1;
const CHECKSUM_BYTES: usize = 4;
const LARGEST_BYTES: usize = 1 << 22;
/// Stored as positions in these lists, so they only ever grow at the end.
const CHARTS: [Chart; 3] = [Chart::Cartesian, Chart::Equinoctial, Chart::Retrograde];
const PARAMETERS: [Parameter; 3] = Parameter::ALL;

#[derive(Encode, Decode)]
struct StoredTransform {
    chart: u8,
    uncertain: Vec<u8>,
    linear: StoredLinear,
    bend: Option<(StoredLinear, Vec<Term>)>,
}

#[derive(Encode, Decode)]
struct StoredLinear {
    sources: u8,
    mean: Vec<f64>,
    /// By column, from the diagonal down.
    root: Vec<f32>,
    /// By column.
    rotation: Vec<f32>,
}

fn lower_entries(rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..columns).flat_map(move |column| (column..rows).map(move |row| (row, column)))
}

fn code<T: PartialEq>(list: &[T], item: &T) -> u8 {
    list.iter().take_while(|&listed| listed != item).count() as u8
}

impl StoredLinear {
    fn of(map: &Linear) -> Self {
        let (rows, sources) = map.root.shape();
        Self {
            sources: sources as u8,
            mean: map.mean.as_slice().to_vec(),
            root: lower_entries(rows, sources).map(|entry| map.root[entry] as f32).collect(),
            rotation: map.rotation.iter().map(|&value| value as f32).collect(),
        }
    }

    /// It must give points with this many `rows`.
    fn checked(self, rows: usize) -> Option<Linear> {
        let sources = usize::from(self.sources);
        let consistent = self.mean.len() == rows
            && (1..=rows).contains(&sources)
            && self.root.len() == lower_entries(rows, sources).count()
            && self.rotation.len() == sources * sources
            && self.mean.iter().all(|value| value.is_finite())
            && self.root.iter().chain(&self.rotation).all(|value| value.is_finite());
        consistent.then_some(())?;
        let mut root = DMatrix::zeros(rows, sources);
        lower_entries(rows, sources)
            .zip(self.root)
            .for_each(|(entry, value)| root[entry] = value.into());
        let rotation =
            DMatrix::from_iterator(sources, sources, self.rotation.into_iter().map(f64::from));
        Some(Linear { mean: DVector::from_vec(self.mean), root, rotation })
    }
}

impl StoredTransform {
    fn of(transform: &Transform) -> Self {
        Self {
            chart: code(&CHARTS, &transform.chart),
            uncertain: transform
                .uncertain
                .iter()
                .map(|parameter| code(&PARAMETERS, parameter))
                .collect(),
            linear: StoredLinear::of(&transform.linear),
            bend: transform
                .bend
                .as_ref()
                .map(|(inner, terms)| (StoredLinear::of(inner), terms.clone())),
        }
    }

    fn checked(self) -> Option<Transform> {
        self.uncertain.is_sorted_by(|a, b| a < b).then_some(())?;
        let parameter = |&code| PARAMETERS.get(usize::from(code)).copied();
        let uncertain: Vec<_> = self.uncertain.iter().map(parameter).collect::<Option<_>>()?;
        let linear = self.linear.checked(6 + uncertain.len())?;
        let bend = match self.bend {
            None => None,
            Some((inner, terms)) => {
                bend::is_valid(&terms, linear.sources()).then_some(())?;
                Some((inner.checked(linear.sources())?, terms))
            }
        };
        Some(Transform { chart: *CHARTS.get(usize::from(self.chart))?, uncertain, linear, bend })
    }
}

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

fn unseal<T: Decode<()>>(bytes: &[u8]) -> Result<T> {
    let (sealed, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM_BYTES));
    if blake3::hash(sealed).as_bytes()[..CHECKSUM_BYTES] != *checksum {
        return Err(damaged("its checksum does not match"));
    }
    match sealed.split_first() {
        Some((&VERSION, body)) => {
            bincode::decode_from_slice(body, config::standard().with_limit::<LARGEST_BYTES>())
                .ok()
                .and_then(|(content, used)| (used == body.len()).then_some(content))
                .ok_or_else(|| damaged("its fields cannot be read"))
        }
        Some((version, _)) => Err(Error::input(
            format!("the stored PDF has format {version}, and this program reads format {VERSION}"),
            "use a newer orbitpipe",
        )),
        None => Err(damaged("it is empty")),
    }
}

impl Transform {
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(StoredTransform::of(self))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        unseal::<StoredTransform>(bytes)?.checked().ok_or_else(|| damaged("its fields disagree"))
    }
}

impl Record {
    pub fn to_bytes(&self) -> Vec<u8> {
        seal((StoredTransform::of(&self.transform), &self.marginals))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (stored, marginals): (StoredTransform, Vec<Marginal>) = unseal(bytes)?;
        let fits = |transform: &Transform| {
            marginals.len() == transform.sources() && marginals.iter().all(Marginal::is_valid)
        };
        let transform =
            stored.checked().filter(fits).ok_or_else(|| damaged("its fields disagree"))?;
        Ok(Self { transform, marginals })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{density::marginal::Series, math::random::Stream};
    use proptest::prelude::*;

    fn record() -> Record {
        let marginal = |series| Marginal { range: [-3.0, 4.0], bins: 16, series };
        let linear = |mean: &[f64], scale: f64| Linear {
            mean: DVector::from_row_slice(mean),
            root: DMatrix::from_fn(mean.len(), 2, |row, column| f64::from(row >= column) * scale),
            rotation: DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 0.0]),
        };
        let parabola = Term { target: 1, factors: [0, 1, 1], coefficient: 0.5 };
        Record {
            transform: Transform {
                chart: Chart::Retrograde,
                uncertain: vec![Parameter::DragCoefficient],
                linear: linear(&[1.0, 1e-3, 0.0, 0.1, 0.2, 0.3, 2.2], 1.0 / 65_536.0),
                bend: Some((linear(&[0.0, -0.5], 1.0), vec![parabola])),
            },
            marginals: vec![
                marginal(Series::Fourier(vec![[-0.25, 0.125]])),
                marginal(Series::Wavelet(vec![(1, 0.5), (9, -0.01)])),
            ],
        }
    }

    #[test]
    fn a_record_round_trips_in_the_documented_size() {
        let bytes = record().to_bytes();
        let linear = |mean: usize, root: usize| 1 + (1 + mean * 8) + (1 + root * 4) + (1 + 4 * 4);
        let transform = 1 + 2 + linear(7, 13) + 1 + linear(2, 3) + (1 + 8);
        assert_eq!(bytes.len(), 1 + transform + 1 + (11 + 8) + (11 + 2 * 5) + 4);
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

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn nonsense_under_a_good_checksum_is_refused_or_gives_finite_points(at in 0..230usize, byte: u8) {
            let mut bytes = record().to_bytes();
            bytes.truncate(bytes.len() - CHECKSUM_BYTES);
            bytes[at] = byte;
            bytes.extend(&blake3::hash(&bytes).as_bytes()[..CHECKSUM_BYTES]);
            if let Ok(points) = Record::from_bytes(&bytes).and_then(|record| record.draw(20, &Stream::new(0))) {
                prop_assert!(points.iter().all(|value| value.is_finite()));
            }
        }
    }
}
