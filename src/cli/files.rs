//! Writing results. A file appears whole or not at all, and never in the place of an input.

use super::failure::{Failure, Outcome};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

pub struct Output {
    pub name: String,
    target: Target,
}

enum Target {
    /// Standard output, a device or a pipe.
    Stream(Box<dyn Write>),
    Pending(NamedTempFile, PathBuf),
}

/// Where a path leads, whether or not the file is there yet.
fn resolved(path: &Path) -> PathBuf {
    let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or(path.to_owned())
}

/// Standard output without its line buffer, since we write in large pieces.
fn standard_output() -> Box<dyn Write> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

/// The files that a command reads or writes, so that no output lands on another of them.
#[derive(Default)]
pub struct Files(Vec<PathBuf>);

impl Files {
    pub fn note_inputs<'p>(&mut self, paths: impl IntoIterator<Item = &'p PathBuf>) {
        self.0.extend(paths.into_iter().map(|path| resolved(path)));
    }

    /// With no path, or `-`, standard output.
    pub fn create(&mut self, path: Option<&Path>) -> Outcome<Output> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Output { name: "the output".to_owned(), target: Target::Stream(standard_output()) });
        };
        let (name, place, existing) = (path.display().to_string(), resolved(path), path.metadata().ok());
        let cannot = |error: io::Error| Failure::bad_input(format!("cannot write {name}: {}", error.kind()));
        if existing.as_ref().is_some_and(|found| !found.is_file()) || path.starts_with("/dev") {
            return Ok(Output {
                target: Target::Stream(Box::new(File::options().append(true).open(path).map_err(cannot)?)),
                name,
            });
        }
        if self.0.contains(&place) {
            return Err(Failure::bad_input(format!(
                "{name} is already an input or an output of this command, and is not overwritten"
            )));
        }
        self.0.push(place.clone());
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(
            existing.map_or(std::os::unix::fs::PermissionsExt::from_mode(0o666), |found| found.permissions()),
        );
        let pending = builder.prefix(".sdlc-").tempfile_in(place.parent().unwrap_or(Path::new("."))).map_err(cannot)?;
        Ok(Output { name, target: Target::Pending(pending, place) })
    }

    pub fn write(&mut self, path: Option<&Path>, content: impl AsRef<[u8]>) -> Outcome {
        self.create(path)?.finish_with(content)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.target {
            Target::Stream(stream) => stream.write(bytes),
            Target::Pending(file, _) => file.as_file_mut().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Target::Stream(stream) = &mut self.target { stream.flush() } else { Ok(()) }
    }
}

impl Output {
    /// Writes the last of the content, and puts the file in its place.
    pub fn finish_with(mut self, content: impl AsRef<[u8]>) -> Outcome {
        let written = self.write_all(content.as_ref()).and_then(|()| self.flush());
        let placed = written.and_then(|()| match self.target {
            Target::Pending(file, place) => file.persist(place).map(drop).map_err(|error| error.error),
            Target::Stream(_) => Ok(()),
        });
        placed.map_err(|error| Failure::of_writing(error, &self.name))
    }
}
