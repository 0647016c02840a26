//! What a table leaves open, gathered so that one message asks it all.

use std::fmt;

/// The error for a table that cannot be read without more flags.
#[derive(Clone, Debug, Default)]
pub struct Doubts {
    questions: Vec<String>,
    flags: Vec<String>,
    /// What would only have been a warning.
    pub(crate) remarks: Vec<String>,
    /// The header as it was understood.
    pub(crate) header: String,
}

impl Doubts {
    /// The flags that give the likeliest answers, each with its value. A shell needs no quotes
    /// round them. A value in capitals, such as `ZONE`, is for the user to fill in.
    pub fn flags(&self) -> &[String] {
        &self.flags
    }

    pub(crate) fn ask(&mut self, question: String, flag: String) {
        self.questions.push(question);
        self.flags.push(flag);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.questions.is_empty()
    }
}

impl fmt::Display for Doubts {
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
        write!(f, "\n  if the likeliest reading is right, pass {}", self.flags.join(" "))
    }
}

impl std::error::Error for Doubts {}
