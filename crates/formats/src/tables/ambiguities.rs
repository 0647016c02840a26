//! What a table leaves open, gathered so that one message asks it all.

use std::fmt;

use stationcast_core::Remedy;

/// The error for a table that cannot be read without more settings.
#[derive(Clone, Debug, Default)]
pub struct Ambiguities {
    questions: Vec<String>,
    remedies: Vec<Remedy>,
    /// What would only have been a warning.
    pub(crate) remarks: Vec<String>,
    /// The header as it was understood.
    pub(crate) header: String,
}

impl Ambiguities {
    /// What gives the likeliest answers. A shell needs no quotes round their values.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }

    /// Whether the remedies work as they are, with no blank such as `NAME` left to fill in.
    pub fn is_answered(&self) -> bool {
        !self
            .remedies
            .iter()
            .any(|it| matches!(it.value.as_deref(), Some("NAME" | "UNIT" | "ZONE")))
    }

    pub(crate) fn ask(&mut self, question: String, remedy: Remedy) {
        self.questions.push(question);
        self.remedies.push(remedy);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.questions.is_empty()
    }
}

impl fmt::Display for Ambiguities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.questions[..] {
            [question] => f.write_str(question)?,
            questions => {
                write!(f, "{} things are unclear:", questions.len())?;
                questions.iter().try_for_each(|question| write!(f, "\n  - {question}"))?;
            }
        }
        self.remarks.iter().try_for_each(|remark| write!(f, "\n  also: {remark}"))?;
        write!(f, "\n  understood: {}", self.header)?;
        write!(f, "\n  if the likeliest reading is right, set {}", Remedy::joined(&self.remedies))
    }
}

impl std::error::Error for Ambiguities {}
