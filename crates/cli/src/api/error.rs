//! Failures.

use std::fmt;

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, whose message names the file, the place and the cause.
pub struct Error {
    kind: ErrorKind,
    cause: anyhow::Error,
}

/// Where the fault lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A time, zone, station id, config or file extension that the caller gave is not valid.
    Argument,
    /// An input file is missing, damaged or not understood, or the model needs another.
    Input,
    /// A model folder is missing, damaged or from a later release.
    Model,
    /// The observations are too few to forecast from, or to score against.
    TooLittleData,
    /// Training failed, or its model could not be saved.
    Training,
    /// A forecast or a report could not be written.
    Output,
    /// A download failed.
    Download,
}

impl ErrorKind {
    pub(super) fn wrap(self) -> impl Fn(anyhow::Error) -> Error {
        move |cause| Error { kind: self, cause }
    }
}

impl Error {
    /// Where the fault lies.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.cause)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
