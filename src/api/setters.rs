//! Methods that build options in one expression, since a struct that may get more fields has no literal.

/// Gives a type a method for each field, under the field's name. The word before the type of its value says what it does:
/// `set` and `into` replace the field, `some` and `some_into` fill an `Option`, and `push` adds to a `Vec`.
macro_rules! setters {
    ($options:ty { $($field:ident: $how:ident $value:ty),* $(,)? }) => {
        impl $options {
            $(setters!(@$how $field $value);)*
        }
    };
    (@set $field:ident $value:ty) => {
        setters!(@method "Sets" $field $value, |field, value| *field = value);
    };
    (@into $field:ident $value:ty) => {
        setters!(@method "Sets" $field impl Into<$value>, |field, value| *field = value.into());
    };
    (@some $field:ident $value:ty) => {
        setters!(@method "Sets" $field $value, |field, value| *field = Some(value));
    };
    (@some_into $field:ident $value:ty) => {
        setters!(@method "Sets" $field impl Into<$value>, |field, value| *field = Some(value.into()));
    };
    (@push $field:ident $value:ty) => {
        setters!(@method "Adds to" $field impl Into<$value>, |field, value| field.push(value.into()));
    };
    (@method $verb:literal $name:ident $parameter:ty, |$field:ident, $value:ident| $change:expr) => {
        #[doc = concat!($verb, " [`", stringify!($name), "`](field@Self::", stringify!($name), ").")]
        #[must_use]
        pub fn $name(mut self, $value: $parameter) -> Self {
            let $field = &mut self.$name;
            $change;
            self
        }
    };
}

pub(super) use setters;
