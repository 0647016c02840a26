//! A table that stays on disk reads as it would in memory.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::tables::rows::{Separator, Table};
use crate::text::long::{BLOCK_BYTES, LARGE_BLOCK_BYTES, LEAST_BYTES, LongText};

fn on_disk(content: &[u8]) -> (File, Option<Table>) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(content).unwrap();
    let text = LongText::check(&file).unwrap();
    (file, text.map(|text| Table::of_long_text(Path::new("t"), text)))
}

fn rows(table: &Table, separator: Separator) -> Vec<String> {
    let mut rows = Vec::new();
    let outcome = table.rows(0, separator, &mut |row| {
        let cells: Vec<_> = row.cells().collect();
        let quoted = (rows.len() % 2000 == 0).then(|| table.quote(row.start));
        let place = (row.start, row.end, row.is_open_ended(), quoted);
        rows.push(format!("{place:?} {} {}", cells.join("|"), row.text()));
        Ok(ControlFlow::Continue(()))
    });
    rows.extend(outcome.err().map(|error| error.to_string()));
    rows
}

#[test]
fn rows_and_their_places_do_not_depend_on_where_blocks_end() {
    let mut random = StdRng::seed_from_u64(1);
    let note = format!("\"{}\"", "a long note, in €\n".repeat(40));
    let cells = ["12.5", "", "Zürich 東京 東京 東京", "\"a,\"\"b\"\"\"", "# c", "\u{feff}d", &note];
    for (mark, line_end, ending) in [
        ("", "\n", "1,2"),
        ("\u{feff}", "\r\n", "1,2\r\n\0\0\x1a"),
        ("", "\n\n", "1,\"2\n123456,7\n123456,8\n"),
    ] {
        let mut text = "a,b\n".repeat(400);
        while text.len() < 2 * LARGE_BLOCK_BYTES + BLOCK_BYTES {
            text += cells[random.random_range(0..cells.len())];
            text += if random.random_bool(0.3) { line_end } else { "," };
        }
        // One row is longer than a block.
        text +=
            &format!("{line_end}\"{}\"{line_end}{ending}", "note\n".repeat(LARGE_BLOCK_BYTES / 4));
        let long = on_disk(format!("{mark}{text}").as_bytes()).1.unwrap();
        let held = Table::new(Path::new("t"), text).unwrap();
        for separator in [Separator::COMMA, Separator::Blanks] {
            assert!(rows(&long, separator) == rows(&held, separator), "{ending:?} {separator:?}");
        }
        assert!(long.lines(0).unwrap().eq(held.lines(0).unwrap()));
    }
}

#[test]
fn other_encodings_and_odd_lines_are_left_to_the_reader_in_memory() {
    let text = "a,b\n".repeat(BLOCK_BYTES / 2);
    assert!(on_disk(text.as_bytes()).1.is_some());
    for content in [
        [text.as_bytes(), b"Z\xfcrich\n"].concat(),
        [text.as_bytes(), b"Z\xc3"].concat(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.replace('\n', "\r").into(),
        format!("{text}{}", "a".repeat(BLOCK_BYTES)).into(),
        format!("{}{text}", "\n".repeat(4 * BLOCK_BYTES)).into(),
    ] {
        assert!(on_disk(&content).1.is_none());
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_read_is_refused() {
    let (file, table) = on_disk("a,b\n".repeat(BLOCK_BYTES).as_bytes());
    file.set_len(100).unwrap();
    assert_eq!(rows(&table.unwrap(), Separator::COMMA), ["the file changed while it was read"]);
}

#[test]
fn a_long_table_is_read_to_its_end_whether_packed_or_not() {
    let remark = "x".repeat(1000);
    let count = LEAST_BYTES as i32 / 1000;
    let mut text = "station,time,temperature (C),remark\n".to_owned();
    text.extend((0..count).map(|at| format!("a,{},{},{remark}\n", Hour(400_000 + at), at % 20)));
    text += "a,never,1,\n";
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    for content in [packed.finish().unwrap(), text.into_bytes()] {
        let loaded = load("t.csv", content, &Hints::default()).unwrap();
        let series = &loaded.data.stations()[0].readings[Variable::Temperature];
        assert!(series.iter().eq((0..count).map(|at| (Hour(400_000 + at), (at % 20) as f32))));
        assert_mentions(&warned(&loaded), &[&format!("line {} (\"a,never,1,\")", count + 2)]);
    }
}
