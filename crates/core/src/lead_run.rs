//! Cuts a forecast's leads into runs, such as local days or the hours of a rule.

use std::ops::Range;

use crate::Hour;

/// Leads in a row whose hours have the same key.
pub struct LeadRun<K> {
    pub key: K,
    /// Index 0 is lead 1.
    pub leads: Range<usize>,
    /// Those whose hours end in it, which are an hour later.
    pub ending_leads: Range<usize>,
    /// Whether every one of its hours is forecast.
    pub whole: bool,
}

impl<K: Copy + PartialEq> LeadRun<K> {
    /// In order. The first and the last may have no leads.
    pub fn split(issue: Hour, horizon: usize, key_of: impl Fn(Hour) -> K) -> Vec<Self> {
        // With an hour more at each end, which shows whether a run goes on beyond it.
        let keys: Vec<_> = issue.through(issue + 1 + horizon as i32, 1).map(key_of).collect();
        let mut end = 0;
        let runs = keys.chunk_by(|a, b| a == b).map(|run| {
            let start: usize = end;
            end += run.len();
            let leads = start.saturating_sub(1)..(end - 1).min(horizon);
            let ending_leads = start.min(horizon)..end.min(horizon);
            Self { key: run[0], whole: leads.len() == run.len(), leads, ending_leads }
        });
        runs.collect()
    }
}
