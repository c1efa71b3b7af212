//! What a job adds to a model, which is then compiled again.

use crate::project::Setup;

#[derive(Clone, Debug, Default)]
pub(super) struct Additions {
    pub never: Vec<String>,
    pub mark: Option<String>,
    pub end: Option<String>,
    pub ltl: Vec<String>,
    pub setup: Setup,
}

impl Additions {
    pub fn marking(mark: Option<&str>) -> Additions {
        Additions { mark: mark.map(str::to_owned), ..Additions::default() }
    }
}
