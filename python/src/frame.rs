//! Frames as they cross to and from Python: each column is an array of 8-byte values.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;
use stationcast::{ColumnData, Frame};

use crate::errors;

/// numpy's mark of a missing time.
const NOT_A_TIME: i64 = i64::MIN;
const NO_LABEL: i64 = -1;

/// The name, the kind, the values and the labels of a text.
type Column<Values> = (String, String, Values, Vec<String>);
pub type Columns<'py> = Vec<Column<Bound<'py, PyByteArray>>>;

pub fn from_python(table: &Bound<'_, PyAny>) -> PyResult<Frame> {
    let (name, columns): (String, Vec<Column<PyBackedBytes>>) = table.extract()?;
    columns.into_iter().try_fold(Frame::new(name), |frame, (name, kind, bytes, labels)| {
        let words = bytes.as_chunks().0.iter().copied();
        let integers = words.clone().map(i64::from_ne_bytes);
        let times = integers.clone().map(|time| (time != NOT_A_TIME).then_some(time));
        let data = match kind.as_str() {
            "numbers" => ColumnData::Numbers(words.map(f64::from_ne_bytes).collect()),
            "times" => ColumnData::Times(times.collect()),
            "local_times" => ColumnData::LocalTimes(times.collect()),
            "dates" => ColumnData::Dates(integers.map(|day| day.try_into().ok()).collect()),
            "text" => {
                ColumnData::Text { labels, codes: integers.map(|it| it.try_into().ok()).collect() }
            }
            _ => return Err(PyValueError::new_err(format!("{kind:?} is no kind of column"))),
        };
        Ok(frame.column(name, data))
    })
}

pub fn to_python<'py>(py: Python<'py>, frame: &Frame) -> PyResult<Columns<'py>> {
    let time = |time: &Option<i64>| time.unwrap_or(NOT_A_TIME).to_ne_bytes();
    let column = |(name, data): (&str, &ColumnData)| {
        let (kind, values) = match data {
            ColumnData::Numbers(values) => ("numbers", array(py, values, |it| it.to_ne_bytes())),
            ColumnData::Integers(values) => ("integers", array(py, values, |it| it.to_ne_bytes())),
            ColumnData::Times(times) => ("times", array(py, times, time)),
            ColumnData::Dates(days) => ("dates", array(py, days, |day| time(&day.map(i64::from)))),
            ColumnData::Text { codes, .. } => {
                ("text", array(py, codes, |code| code.map_or(NO_LABEL, i64::from).to_ne_bytes()))
            }
            _ => return Err(errors::internal(format!("column {name:?} is of no known kind"))),
        };
        let labels =
            if let ColumnData::Text { labels, .. } = data { labels.clone() } else { vec![] };
        Ok((name.to_owned(), kind.to_owned(), values?, labels))
    };
    frame.columns().map(column).collect()
}

fn array<'py, T>(
    py: Python<'py>,
    values: &[T],
    word: impl Fn(&T) -> [u8; 8],
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, values.len() * 8, |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, value)| *to = word(value));
        Ok(())
    })
}
