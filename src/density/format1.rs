//! The layout of format 1 of a stored PDF, which `docs/payload.md` describes.
//!
//! These types alone decide the bytes, and they name no other part of the crate. Stored archives
//! depend on every tag, constant and field here, and on the order of the fields. A choice may gain
//! a variant under a new tag, but nothing else may change.

use bincode::{
    BorrowDecode, Decode, Encode, config,
    de::{BorrowDecoder, Decoder},
    enc::Encoder,
    error::{DecodeError, EncodeError},
};

pub const VERSION: u8 = 1;

/// The gravitational parameters that a cloud can be rewound with: ours, then those of other tools.
/// A transform holds a position in this list, so the list only ever grows at the end.
pub const MUS_KM3_S2: [f64; 7] =
    [398_600.441_5, 398_600.441_8, 398_600.44, 398_600.4, 398_600.0, 398_600.5, 398_600.8];

/// The unit of the angles of a [`Linear`].
pub const ANGLE_STEP_RAD: f64 = std::f64::consts::PI / 32_768.0;

/// The unit of the coefficients of a [`Series`]. It is under the noise of a million particles.
pub const SERIES_QUANTUM: f64 = 1.0 / 16_384.0;

/// A [`Term`]'s factor 0 is one, and those from 1 are the components. From this factor on, they are
/// the cosine and the sine of each multiple of the phase.
pub const FIRST_HARMONIC: u8 = 16;

pub fn encode(item: &impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(item, config::standard()).expect("writing numbers to memory cannot fail")
}

/// `None` unless the bytes are exactly one item.
pub fn decode<T: Decode<()>>(bytes: &[u8]) -> Option<T> {
    /// A damaged length must not use up the memory.
    const LARGEST_BYTES: usize = 1 << 22;
    let limited = config::standard().with_limit::<LARGEST_BYTES>();
    let (item, used) = bincode::decode_from_slice(bytes, limited).ok()?;
    (used == bytes.len()).then_some(item)
}

/// Declares an enum that is stored as the stated tag of its variant, then that variant's fields.
/// Bincode's own derive would take the tag from the variant's position.
macro_rules! choice {
    ($name:ident {
        $($(#[$note:meta])* $tag:literal => $variant:ident $({ $($field:ident: $type:ty),+ })?,)+
    }) => {
        pub enum $name {
            $($(#[$note])* $variant $({ $($field: $type),+ })?,)+
        }

        impl Encode for $name {
            fn encode<E: Encoder>(&self, encoder: &mut E) -> Result<(), EncodeError> {
                match self {
                    $(Self::$variant $({ $($field),+ })? => {
                        u32::encode(&$tag, encoder)?;
                        $($($field.encode(encoder)?;)+)?
                    })+
                }
                Ok(())
            }
        }

        impl<C> Decode<C> for $name {
            fn decode<D: Decoder<Context = C>>(decoder: &mut D) -> Result<Self, DecodeError> {
                match u32::decode(decoder)? {
                    $($tag => Ok(Self::$variant $({ $($field: Decode::decode(decoder)?),+ })?),)+
                    _ => Err(DecodeError::Other("unknown tag")),
                }
            }
        }

        impl<'de, C> BorrowDecode<'de, C> for $name {
            fn borrow_decode<D>(decoder: &mut D) -> Result<Self, DecodeError>
            where
                D: BorrowDecoder<'de, Context = C>,
            {
                Decode::decode(decoder)
            }
        }
    };
}

/// The `payload` of an archive's row.
#[derive(Encode, Decode)]
pub struct Record {
    /// The codes of the parameters that follow the orbit's six coordinates, ascending.
    pub uncertain: Vec<u8>,
    /// The coordinates, from 0, that are never negative.
    pub non_negative: Vec<u8>,
    pub modes: Vec<Mode>,
}

/// The `transform` in a table of sources.
#[derive(Encode, Decode)]
pub struct Transforms {
    /// As in a [`Record`].
    pub uncertain: Vec<u8>,
    pub modes: Vec<Transform>,
}

#[derive(Encode, Decode)]
pub struct Mode {
    pub weight: f32,
    pub transform: Transform,
    pub law: Law,
}

#[derive(Encode, Decode)]
pub struct Transform {
    /// 0 is Cartesian, 1 equinoctial and 2 retrograde.
    pub chart: u8,
    pub is_mean: bool,
    pub rewind_s: f64,
    /// A position in [`MUS_KM3_S2`].
    pub gravity: u8,
    pub linear: Linear,
    pub warp: Option<(Linear, Warp)>,
}

#[derive(Encode, Decode)]
pub struct Linear {
    pub sources: u8,
    pub mean: Vec<f64>,
    /// By column, from the diagonal down.
    pub root: Vec<f32>,
    /// Little-endian `i16`s. Bincode's own integers would take three bytes each.
    pub angles: Vec<[u8; 2]>,
}

choice!(Warp {
    0 => Bend { phase_rad: f32, terms: Vec<Term> },
    /// A, a, B, b and the noise, each by column.
    1 => Network { lists: [Vec<f32>; 5] },
});

#[derive(Encode, Decode)]
pub struct Term {
    pub target: u8,
    pub factors: [u8; 3],
    pub coefficient: f32,
}

choice!(Law {
    0 => Independent { marginals: Vec<Marginal> },
    1 => Radial { log_distance: Marginal },
});

choice!(Marginal {
    0 => Gaussian,
    1 => Student { centre: f32, scale: f32, degrees_of_freedom: f32 },
    2 => Histogram { histogram: Histogram },
});

#[derive(Encode, Decode)]
pub struct Histogram {
    pub range: [f32; 2],
    pub bins: u16,
    pub series: Series,
    pub tail_probability: f32,
    /// The lower, then the upper.
    pub tails: [Tail; 2],
}

#[derive(Encode, Decode)]
pub struct Tail {
    pub scale: f32,
    pub shape: f32,
}

choice!(Series {
    /// The real and the imaginary part of each harmonic, from the first.
    0 => Fourier { harmonics: Vec<[i16; 2]> },
    /// The index and the value of each db2 coefficient.
    1 => Wavelet { coefficients: Vec<(u16, i16)> },
});
