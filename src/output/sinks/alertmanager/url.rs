//! The address of an Alertmanager. Its password is never shown.

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use hyper::Uri;
use percent_encoding::percent_decode_str;

const ROUTE: &str = "/api/v2/alerts";

#[derive(Clone)]
pub struct ReceiverUrl {
    /// With no login and no route.
    base: String,
    pub(super) authorization: Option<String>,
}

/// An absolute HTTP or HTTPS address with no query.
pub fn web_url(text: &str) -> Result<Uri, &'static str> {
    let is_web = |url: &Uri| {
        matches!(url.scheme_str(), Some("http" | "https")) && url.host().is_some_and(|host| !host.is_empty())
    };
    let has_port = |url: &Uri| {
        url.port().is_some() || url.authority().zip(url.host()).is_some_and(|(all, host)| all.as_str().ends_with(host))
    };
    let url = text.parse().ok().filter(|url| is_web(url) && has_port(url) && url.query().is_none());
    url.ok_or("write http://HOST:PORT or https://HOST:PORT, with a path if there is one")
}

impl ReceiverUrl {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let url = web_url(text)?;
        let authority = url.authority().map_or("", |authority| authority.as_str());
        let (login, host) = authority.rsplit_once('@').map_or((None, authority), |(login, host)| (Some(login), host));
        let path = url.path().trim_end_matches('/');
        let base =
            format!("{}://{host}{}", url.scheme_str().unwrap_or_default(), path.strip_suffix(ROUTE).unwrap_or(path));
        let basic = |login| format!("Basic {}", BASE64_STANDARD.encode(percent_decode_str(login).collect::<Vec<u8>>()));
        Ok(ReceiverUrl { base, authorization: login.map(basic) })
    }

    pub(super) fn route(&self) -> String {
        format!("{}{ROUTE}", self.base)
    }
}

impl fmt::Display for ReceiverUrl {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.base)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_login_goes_to_a_header_and_the_route_is_added_once() {
        let url = ReceiverUrl::parse("https://me:p%40ss@pager:9093/am/").unwrap();
        assert_eq!(
            (url.route().as_str(), url.authorization.as_deref()),
            ("https://pager:9093/am/api/v2/alerts", Some("Basic bWU6cEBzcw=="))
        );
        assert_eq!(ReceiverUrl::parse("http://[::1]/api/v2/alerts").unwrap().to_string(), "http://[::1]");
        for wrong in ["pager:9093", "ftp://pager", "http://", "http://pager:port", "http://pager/?a"] {
            assert!(ReceiverUrl::parse(wrong).is_err(), "{wrong}");
        }
    }
}
