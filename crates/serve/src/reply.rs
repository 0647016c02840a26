//! Responses: JSON, errors in Open-Meteo's form, and files in pieces.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http_body_util::{Either, Full};
use hyper::StatusCode;
use hyper::body::{Body, Bytes, Frame, SizeHint};
use hyper::header::{CONTENT_TYPE, HeaderValue, IntoHeaderName};
use serde::Serialize;

pub(crate) const JSON: &str = "application/json; charset=utf-8";
const PIECE_BYTES: u64 = 64 * 1024;

pub(crate) type Response = hyper::Response<Either<Full<Bytes>, Pieces>>;

#[derive(Debug)]
pub(crate) struct Refusal {
    pub status: StatusCode,
    pub reason: String,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into() }
    }

    pub fn bad_request(reason: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, reason)
    }

    pub fn into_response(self) -> Response {
        let body = serde_json::json!({ "error": true, "reason": self.reason });
        let mut response = bytes(JSON, body.to_string());
        *response.status_mut() = self.status;
        response
    }
}

/// The cause may name a path, so it goes to the log alone.
impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        log::warn!("{error:#}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "The run cannot be read. The server's log says why.",
        )
    }
}

/// Leaves out a value that no header can hold.
pub(crate) fn set_header(
    response: &mut Response,
    name: impl IntoHeaderName,
    value: impl AsRef<str>,
) {
    if let Ok(value) = HeaderValue::from_str(value.as_ref()) {
        response.headers_mut().insert(name, value);
    }
}

pub(crate) fn bytes(kind: &str, content: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Either::Left(Full::new(content.into())));
    set_header(&mut response, CONTENT_TYPE, kind);
    response
}

pub(crate) fn json(value: &impl Serialize) -> Result<Response, Refusal> {
    Ok(bytes(JSON, serde_json::to_vec(value).map_err(anyhow::Error::from)?))
}

pub(crate) fn file(kind: &str, content: Pieces) -> Response {
    let mut response = Response::new(Either::Right(content));
    set_header(&mut response, CONTENT_TYPE, kind);
    response
}

/// What is left to send of an open file. Each clone has its own place in it.
#[derive(Clone)]
pub(crate) struct Pieces {
    file: Arc<File>,
    sent: u64,
    length: u64,
}

impl Pieces {
    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { length: file.metadata()?.len(), file: Arc::new(file), sent: 0 })
    }
}

impl Body for Pieces {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let mut piece = vec![0; PIECE_BYTES.min(self.length - self.sent) as usize];
        let read = self.file.read_exact_at(&mut piece, self.sent);
        self.sent += piece.len() as u64;
        Poll::Ready((!piece.is_empty()).then(|| read.map(|()| Frame::data(piece.into()))))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.length - self.sent)
    }
}
