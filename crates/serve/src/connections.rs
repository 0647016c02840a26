//! HTTP by hyper, with bounds on what any client can take.

use std::convert::Infallible;
use std::future::{poll_fn, ready};
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use anyhow::Result;
use hyper::header::{CONNECTION, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};

use crate::routes;
use crate::site::Site;

/// Further ones wait in the system's queue. It leaves room under the usual limit of 1,024 open files.
const MOST_CONNECTIONS: u32 = 512;
/// Of a request's line and headers. No body is ever read.
const MOST_HEAD_BYTES: usize = 16 * 1024;
/// To send a request's head, or to stay idle before the next.
const HEAD_TIME: Duration = Duration::from_secs(10);
/// An older connection is closed after its next reply, so that a busy one never meets the limit below.
const KEEP_ALIVE_TIME: Duration = Duration::from_secs(30);
const CONNECTION_TIME: Duration = Duration::from_secs(300);
/// For the replies that are under way when the server is told to stop.
const PARTING_TIME: Duration = Duration::from_secs(3);

pub(crate) fn accept_until_signal(listener: std::net::TcpListener, site: Arc<Site>) -> Result<()> {
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_multi_thread().enable_all().build()?.block_on(async {
        let mut signals = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
        log::info!("listening on http://{}", listener.local_addr()?);
        let slots = Arc::new(Semaphore::new(MOST_CONNECTIONS as usize));
        let (stop, stopped) = watch::channel(());
        let accepting = tokio::spawn(accept(
            TcpListener::from_std(listener)?,
            site,
            Arc::clone(&slots),
            stopped,
        ));
        poll_fn(|context| match signals.iter_mut().any(|it| it.poll_recv(context).is_ready()) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
        .await;
        log::info!("stopping");
        accepting.abort();
        drop(stop);
        let _ = timeout(PARTING_TIME, slots.acquire_many(MOST_CONNECTIONS)).await;
        Ok(())
    })
}

async fn accept(
    listener: TcpListener,
    site: Arc<Site>,
    slots: Arc<Semaphore>,
    stopped: watch::Receiver<()>,
) {
    while let Ok(slot) = Arc::clone(&slots).acquire_owned().await {
        match listener.accept().await {
            Ok((stream, _)) => {
                let conversation = converse(stream, Arc::clone(&site), stopped.clone());
                tokio::spawn(async move {
                    let _slot = slot;
                    timeout(CONNECTION_TIME, conversation).await
                });
            }
            // Such as too many open files, which passes.
            Err(error) => {
                log::warn!("cannot accept a connection: {error}");
                sleep(crate::POLL).await;
            }
        }
    }
}

/// Answers one client until it leaves or, once the sender of `stopped` is gone, has had its reply.
async fn converse(stream: TcpStream, site: Arc<Site>, mut stopped: watch::Receiver<()>) {
    let (_, opened) = (stream.set_nodelay(true), Instant::now());
    let service = service_fn(|request| {
        let mut response = routes::answer(&site, &request);
        if opened.elapsed() > KEEP_ALIVE_TIME {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        ready(Ok::<_, Infallible>(response))
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIME)
        .max_buf_size(MOST_HEAD_BYTES)
        .half_close(true)
        .serve_connection(TokioIo::new(stream), service);
    let (mut connection, mut stopping) =
        (std::pin::pin!(connection), Some(Box::pin(stopped.changed())));
    // An error here is the client's, and hyper has told it what it could.
    let _ = poll_fn(|context| {
        if stopping.take_if(|it| it.as_mut().poll(context).is_ready()).is_some() {
            connection.as_mut().graceful_shutdown();
        }
        connection.as_mut().poll(context)
    })
    .await;
}
