//! The program as a user runs it.

mod archive;
mod bad_input;
mod bodies;
mod clouds;
mod compression;
mod consistency;
mod estimation;
mod folder;
mod formats;

mod initiation;
mod kalman;
mod light_curves;
mod manifests;
mod mashiku;
mod observation;
mod papers;
mod propagation;
mod real_data;
mod real_orbits;
mod robustness;
mod scoring;
mod selection;
mod sharing;
mod trials;
mod unknowns;
