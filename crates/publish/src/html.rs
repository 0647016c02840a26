//! Fills the page templates. Whatever is not marked safe there is escaped.

use anyhow::Result;
use minijinja::{Environment, Value};

const TEMPLATES: &[(&str, &str)] = &[
    ("page.html", include_str!("../templates/page.html")),
    ("page.css", include_str!("../templates/page.css")),
    ("meteogram.html", include_str!("../templates/meteogram.html")),
    ("meteogram.css", include_str!("../templates/meteogram.css")),
    ("report.html", include_str!("../templates/report.html")),
    ("report-events.html", include_str!("../templates/report-events.html")),
    ("report.css", include_str!("../templates/report.css")),
    ("parts.html", include_str!("../templates/parts.html")),
];

pub(crate) fn render(template: &str, context: Value) -> Result<String> {
    let mut environment = Environment::new();
    for &(name, source) in TEMPLATES {
        environment.add_template(name, source)?;
    }
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    environment.add_filter("number", |value: f64, digits: Option<usize>| {
        number(value, digits.unwrap_or(2))
    });
    environment.add_filter("percent", |share: f64, digits: Option<usize>| {
        percent(share, digits.unwrap_or(0))
    });
    environment.add_filter("root", f64::sqrt);
    environment.add_filter("thousands", thousands);
    environment.add_filter("date", |time: &str| time.replace('T', " ").replace(":00Z", ""));
    Ok(environment.get_template(template)?.render(context)?)
}

/// With a true minus sign, and a dash for a figure that does not exist.
pub(crate) fn number(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return "–".into();
    }
    let size = format!("{:.digits$}", value.abs());
    let negative = value < 0.0 && size.contains(|digit| ('1'..='9').contains(&digit));
    if negative { format!("−{size}") } else { size }
}

fn percent(share: f64, digits: usize) -> String {
    number(share * 100.0, digits) + if share.is_finite() { "\u{202f}%" } else { "" }
}

pub(crate) fn thousands(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", thousands(count / 1000), count % 1000),
    }
}
