//! What names mean: scopes, signals and routes.

pub mod routes;
pub mod scope;
pub mod signals;
