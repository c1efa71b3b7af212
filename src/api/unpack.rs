//! A packed trace as text.

use super::control::Control;
use super::error::{Error, Outcome};
use super::options::{Notice, Observer};
use super::{on_deep_stack, player};
use crate::trace::packed::{Fit, PackedTrace};

use std::io::Write;
use std::path::Path;

fn unpack(control: &Control, path: Option<&Path>, out: &mut dyn Write, observer: Observer) -> Outcome {
    let program = &control.compiled.program;
    let (input, _) = player::open(path)?;
    let name = input.name;
    let (mut trace, fit) = PackedTrace::open(input.reader, name.clone(), program.clone())?;
    if let Fit::Unknown = fit {
        observer(Notice::Said(&format!(
            "warning: {name} was packed for other inputs than the model has now; its events are right only if the \
             inputs have kept their order and their shapes"
        )));
    }
    let mut lines = Vec::new();
    while trace.next_lines(&mut lines)? {
        out.write_all(&std::mem::take(&mut lines)).map_err(Error::of_writing)?;
    }
    Ok(())
}

impl Control<'_> {
    /// Writes a packed trace as text. With no path it reads standard input. One of format 1 that was packed for
    /// other inputs is read as if they were the model's, with a warning.
    pub fn unpack(
        &self,
        path: Option<&Path>,
        out: &mut (dyn Write + Send),
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<(), Error> {
        on_deep_stack(|| unpack(self, path, out, observer))
    }
}
