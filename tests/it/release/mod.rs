//! What a release promises beyond its features.

mod fixtures;
mod layers;
mod limits;
mod manual;
mod sub_repos;
