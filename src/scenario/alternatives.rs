//! Keys that exclude one another: within a table, and between a table and the one laid over it.

use serde::Serialize;
use toml::de::DeTable;

use crate::{
    error::{Error, Result},
    words::list,
};

/// The keys that say what kind of shape, reflectance model or attitude law a table describes.
const KIND_KEYS: [&str; 3] = ["kind", "brdf", "law"];

/// The keys that a kind has, beside its own name.
fn keys_of(kind: &str) -> &'static [&'static str] {
    match kind {
        "sphere" => &["radius_m"],
        "cuboid" | "plate" => &["size_m", "centre_of_mass_m"],
        "box_with_panels" => &["size_m", "panel_m", "panel_tilt_deg", "centre_of_mass_m"],
        "obj" => &["file", "unit_m", "centre_of_mass_m"],
        "rigid" | "spin" => &["quaternion", "euler_deg", "rate_deg_s"],
        "nadir" | "sun" => &["offset_deg"],
        "ground" => &["offset_deg", "target"],
        "lambert" => &SURFACE[..5],
        "cook_torrance" => &SURFACE[..8],
        "ashikhmin_shirley" => &SURFACE,
        _ => &[],
    }
}

const SURFACE: [&str; 9] = [
    "reflected",
    "bands",
    "parts",
    "diffuse",
    "reflectance",
    "specular",
    "diffuse_fraction",
    "roughness",
    "exponents",
];

/// The keys that give an orbit. The last three bring a frame of their own.
pub const STATE_SPELLINGS: &[&[&str]] =
    &[&["position_km", "velocity_km_s"], &["elements"], &["tle"], &["file"], &["hill"]];

/// Ways to say one thing.
const SPELLINGS: [&[&[&str]]; 7] = [
    STATE_SPELLINGS,
    &[&["mean_anomaly_deg"], &["true_anomaly_deg"]],
    &[&["mass_kg"], &["area_to_mass_m2_kg"]],
    &[&["quaternion"], &["euler_deg"]],
    &[&["specular", "diffuse"], &["reflectance", "diffuse_fraction"]],
    &[&["roughness"], &["exponents"]],
    &[&["site"], &["orbit"]],
];

/// Takes from the table `below` what the one `above` says in another way, or has no use for.
pub fn make_room(below: &mut DeTable, above: &DeTable) {
    let has_state = STATE_SPELLINGS.iter().any(|keys| below.contains_key(keys[0]));
    for ways in SPELLINGS {
        let Some(new) = ways.iter().find(|keys| keys.iter().all(|key| above.contains_key(*key)))
        else {
            continue;
        };
        let displaced = ways.iter().filter(|keys| *keys != new).flat_map(|keys| keys.iter());
        displaced.for_each(|key| drop(below.remove(*key)));
    }
    if STATE_SPELLINGS[2..].iter().any(|keys| above.contains_key(keys[0])) && has_state {
        below.remove("frame");
    }
    if let Some(kind) = KIND_KEYS.iter().find_map(|key| above.get(*key)?.get_ref().as_str()) {
        let is_kept = |key: &str| keys_of(kind).contains(&key);
        *below = below
            .iter()
            .filter(|(key, _)| is_kept(key.get_ref()))
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect();
    }
}

/// Refuses the keys of a table that are set, and mean nothing to its `kind` or are `barred` there.
pub fn refuse_others(keys: &impl Serialize, kind: &impl Serialize, barred: &[&str]) -> Result<()> {
    let (keys, kind) = (serde_json::json!(keys), serde_json::json!(kind));
    let mut own = keys_of(kind.as_str().unwrap_or_default()).to_vec();
    own.retain(|key| !barred.contains(key));
    let is_allowed =
        |key: &str| own.contains(&key) || (KIND_KEYS.contains(&key) && !barred.contains(&key));
    let mut set = keys.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    set.find(|(key, _)| !is_allowed(key)).map_or(Ok(()), |(key, _)| {
        let remedy = format!("remove it; the keys there are {}", list(&own));
        Err(Error::input(format!("`{key}` means nothing to {kind}"), remedy))
    })
}
