//! The services, and the limits that each asks its users to keep.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Service {
    OpenMeteo,
    MetNorway,
    Iem,
    AviationWeather,
}

impl Service {
    pub fn name(self) -> &'static str {
        match self {
            Self::OpenMeteo => "Open-Meteo",
            Self::MetNorway => "MET Norway",
            Self::Iem => "the Iowa Mesonet",
            Self::AviationWeather => "aviationweather.gov",
        }
    }

    /// At most so many calls in so long, a little inside the service's own limit.
    fn allowance(self) -> (f32, Duration) {
        let (calls, milliseconds) = match self {
            Self::OpenMeteo => (550.0, 60_000),
            Self::MetNorway => (5.0, 1000),
            Self::Iem => (1.0, 1100),
            Self::AviationWeather => (90.0, 60_000),
        };
        (calls, Duration::from_millis(milliseconds))
    }
}

/// The recent requests to one service, and as how many calls each counted.
#[derive(Default)]
pub struct Pace(VecDeque<(Instant, f32)>);

impl Pace {
    /// How long after `now` a request that counts as `calls` may start.
    pub fn wait(&mut self, service: Service, calls: f32, now: Instant) -> Duration {
        let (allowed, span) = service.allowance();
        let mut start = now;
        while self.0.iter().map(|(_, calls)| calls).sum::<f32>() + calls > allowed
            && let Some((oldest, _)) = self.0.pop_front()
        {
            start = start.max(oldest + span);
        }
        self.0.push_back((start, calls));
        start - now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_waits_only_when_the_allowance_is_spent() {
        let (mut pace, now) = (Pace::default(), Instant::now());
        let waits = [200.0; 5].map(|calls| pace.wait(Service::OpenMeteo, calls, now).as_secs());
        assert_eq!(waits[..3], [0, 0, 60]);
        assert_eq!(waits[4], 120);
        let later = now + Duration::from_secs(600);
        assert_eq!(pace.wait(Service::OpenMeteo, 500.0, later), Duration::ZERO);
    }
}
