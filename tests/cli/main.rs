//! The program as a user runs it.

mod architecture;
mod archive;
mod bad_input;
mod bodies;
mod catalogues;
mod clouds;
mod compression;
mod consistency;
#[cfg(unix)]
mod crashes;
mod estimation;
mod failures;
mod folder;
mod formats;
mod getting_started;
mod initiation;
mod instruction_sets;
mod kalman;
mod kinds;
mod light_curves;
mod lock_files;
mod manifests;
#[cfg(unix)]
mod manual;
mod mashiku;
mod memory;
mod observation;
#[cfg(unix)]
mod outputs;
mod papers;
mod propagation;
mod real_data;
mod real_orbits;
mod relative;
mod reports;
mod robustness;
mod scoring;
mod selection;
mod sharing;
mod sweeps;
mod trials;
mod unknowns;
mod wild;
