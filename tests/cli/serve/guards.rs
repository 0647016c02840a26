//! What the server refuses.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::symlink;

use super::{Server, published};
use crate::support::words;

#[test]
fn only_the_published_files_are_served_and_only_for_reading() {
    let scratch = published("");
    scratch.write("out/downloads/A.nc", "secret");
    symlink(scratch.path("n.toml"), scratch.path("out/latest/forecast.txt")).unwrap();
    let server = Server::start(&scratch, "--no-job");
    let paths = "/forecast.txt /status.json /forecast.packed /downloads/A.nc /../downloads/A.nc /../../../n.toml \
        /%2e%2e/%2e%2e/%2e%2e/n.toml //forecast.csv /latest/forecast.csv /forecast.csv%00 /v1/stations/../../n.toml";
    for path in words(paths) {
        let reply = server.get(path);
        assert!(reply.status == 404 && reply.json()["error"] == true, "{path}");
    }
    let request = |line: &str, rest: &str| {
        server.send(&format!("{line} HTTP/1.1\r\nConnection: close\r\n{rest}"))
    };
    assert_eq!(request("DELETE /forecast.csv", "\r\n").status, 405);
    assert_eq!(request("GET /", "Content-Length: 1000000000\r\n\r\n").status, 413);
    assert_eq!(request("GET /", &format!("X: {}\r\n\r\n", "x".repeat(40_000))).status, 431);
    let head = request("HEAD /daily.csv", "\r\n");
    assert_eq!(
        (head.header("content-length"), &*head.body),
        (&*scratch.read("out/latest/daily.csv").len().to_string(), "")
    );
    scratch.fails(
        &["serve", "--config", "n.toml", "--listen", &server.address],
        1,
        &["cannot listen on"],
    );
}

#[test]
fn a_token_is_taken_in_a_header_the_address_or_a_cookie() {
    let server = Server::start(&published("serve.token = 'open sesame'"), "--no-job");
    for route in
        ["/", "/metrics", "/v1/stations", "/v1/alerts", "/v1/forecast?station=A", "/nothing"]
    {
        for header in ["", "Authorization: Bearer open\r\n", "Cookie: stationcast=\r\n"] {
            assert_eq!(server.get_with(route, header).status, 401, "{route} {header}");
        }
    }
    assert_eq!(server.get("/?apikey=").status, 401);
    assert_eq!(server.get("/health").status, 503);
    assert_eq!(server.get_with("/", "Authorization: Bearer open sesame\r\n").status, 200);
    let page = server.get("/?apikey=open%20sesame");
    let cookie = page.header("set-cookie").split(';').next().unwrap();
    assert!(!cookie.contains("sesame"));
    assert_eq!(
        server.get_with("/daily.csv", &format!("Cookie: other=1; {cookie}\r\n")).status,
        200
    );
}

#[test]
fn clients_that_never_finish_are_dropped_and_then_others_get_their_turn() {
    let server = Server::start(&published(""), "--no-job");
    let connect = |_| {
        let mut stream = TcpStream::connect(&server.address).unwrap();
        stream.write_all(b"GET / HTTP/1.1\r\n").unwrap();
        stream
    };
    let mut slow: Vec<_> = (0..520).map(connect).collect();
    assert_eq!(server.get("/v1/stations").status, 200);
    // That reply had to wait for a free slot, so the first client is gone already.
    slow[0].set_nonblocking(true).unwrap();
    assert_eq!(slow[0].read(&mut [0; 64]).unwrap(), 0);
}
