//! What a release promises beyond its features.

mod first_steps;
mod fixtures;
mod layers;
mod limits;
mod manual;
mod sub_repos;
