//! The optional token, in the ways that programs and browsers can send one.

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, COOKIE};
use stationcast_core::stored::digest;

use crate::query::Query;

pub(crate) const VARIABLE: &str = "STATIONCAST_TOKEN";
/// Open-Meteo's name for a key in the address.
pub(crate) const PARAMETER: &str = "apikey";
const COOKIE_NAME: &str = "stationcast=";

/// Only digests are compared, so the time that a comparison takes tells nothing of the token.
pub(crate) struct Token {
    digest: String,
    /// Stands for the token in a browser, in characters that a cookie may hold.
    cookie: String,
}

impl Token {
    /// The environment's, or else the config's. An empty variable counts as absent.
    pub fn new(configured: Option<&str>) -> Option<Self> {
        let given = std::env::var(VARIABLE).ok().filter(|it| !it.trim().is_empty());
        let token = given.as_deref().or(configured)?.trim();
        let cookie = digest(format!("cookie {token}").as_bytes());
        Some(Self { digest: digest(token.as_bytes()), cookie })
    }

    pub fn admits(&self, headers: &HeaderMap, query: &Query) -> bool {
        let texts = |name| {
            headers.get_all(name).into_iter().filter_map(|it| str::from_utf8(it.as_bytes()).ok())
        };
        let bearers = texts(AUTHORIZATION).filter_map(|text| {
            text.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        });
        let mut tokens = bearers.map(|(_, token)| token.trim()).chain(query.get(PARAMETER));
        let cookies = texts(COOKIE).flat_map(|text| text.split(';'));
        let mut cookies = cookies.filter_map(|it| it.trim().strip_prefix(COOKIE_NAME));
        tokens.any(|it| digest(it.as_bytes()) == self.digest)
            || cookies.any(|it| digest(it.as_bytes()) == digest(self.cookie.as_bytes()))
    }

    /// Lets a browser that has given the token once follow links, and come back, without it.
    pub fn set_cookie(&self) -> String {
        format!("{COOKIE_NAME}{}; Max-Age=31536000; HttpOnly; SameSite=Lax", self.cookie)
    }
}
