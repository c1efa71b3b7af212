//! What names mean: scopes, signals and routes.

mod declare;
pub mod inputs;
mod modules;
mod multicast;
pub mod routes;
pub mod scope;
pub mod signals;
