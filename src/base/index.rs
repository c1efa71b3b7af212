//! Index types that say what a vector holds.

pub use cranelift_entity::{EntityRef, PrimaryMap};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);
        cranelift_entity::entity_impl!($name);
    )*};
}
pub(crate) use ids;
