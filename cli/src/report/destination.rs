//! Output files that appear whole or not at all, and never in an input's place.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use crate::os::files;

pub struct Destination {
    path: PathBuf,
    out: BufWriter<Box<dyn Write>>,
    /// Where the bytes wait until [`Self::commit`]. Streams and devices have none.
    draft: Option<TempPath>,
}

impl Destination {
    /// `-` is standard output.
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "it is a folder; name a file");
        let mut path = path.to_owned();
        let (out, draft): (Box<dyn Write>, _) = if is_standard_output(&path) {
            (Box::new(io::stdout()), None)
        } else if files::names_a_descriptor(&path) || path.exists() && !path.is_file() {
            (Box::new(File::options().append(true).open(&path)?), None)
        } else {
            path = resolved(&path);
            let folder = path.parent().context("it names no file")?;
            fs::create_dir_all(folder)?;
            let mut builder = tempfile::Builder::new();
            files::use_ordinary_permissions(builder.prefix(".softswap"));
            let (file, draft) = builder.tempfile_in(folder)?.into_parts();
            (Box::new(file), Some(draft))
        };
        Ok(Self { path, out: BufWriter::with_capacity(1 << 16, out), draft })
    }

    /// Discards what follows a broken pipe, so that other outputs still get written.
    pub fn outliving_its_reader(mut self) -> Self {
        let out = std::mem::replace(self.out.get_mut(), Box::new(io::sink()));
        *self.out.get_mut() = Box::new(UntilUnread(out));
        self
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        let Some(draft) = self.draft else { return Ok(()) };
        draft.persist(&self.path).with_context(|| format!("cannot write {}", self.path.display()))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).map_err(|error| naming(&self.path, error))
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes).map_err(|error| naming(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| naming(&self.path, error))
    }
}

struct UntilUnread(Box<dyn Write>);

impl UntilUnread {
    fn attempt<T>(&mut self, act: impl Fn(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
        match act(&mut self.0) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.0 = Box::new(io::sink());
                act(&mut self.0)
            }
            outcome => outcome,
        }
    }
}

impl Write for UntilUnread {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|out| out.flush())
    }
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new(files::STANDARD_OUTPUT)
}

/// Whether two paths lead to one file or folder, through links too. Neither need exist.
pub fn same_file(a: &Path, b: &Path) -> bool {
    let (a, b) = (resolved(a), resolved(b));
    match (files::identity(&a), files::identity(&b)) {
        (Ok(a), Ok(b)) => a == b,
        _ => a == b,
    }
}

/// The absolute path, with links and `..` followed as they will be once its folders exist.
pub fn resolved(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        match part {
            Component::ParentDir => _ = whole.pop(),
            // A drive's letter alone would stand for its current folder.
            Component::Prefix(_) => whole.push(part),
            _ => {
                whole.push(part);
                whole = whole.canonicalize().unwrap_or(whole);
            }
        }
    }
    whole
}
