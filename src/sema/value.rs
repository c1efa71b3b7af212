//! What an expression is lowered to.

use crate::ir::{Expr, Place, TypeId};

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Expr),
    /// A list, a record or a CHOICE.
    Stored(Place),
}

impl Value {
    pub fn ty(&self) -> TypeId {
        match self {
            Value::Scalar(scalar) => scalar.ty,
            Value::Stored(place) => place.ty,
        }
    }
}
