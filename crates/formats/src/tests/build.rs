//! Writers of archives, workbooks, GRIB and netCDF for the tests.

use std::io::{Cursor, Write};
use std::path::Path;

use netcdf::{AttributeValue, FileMut, NcTypeDescriptor, Options};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut out = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut out = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        out.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        out.write_all(bytes).unwrap();
    }
    out.finish().unwrap().into_inner()
}

/// A workbook of one sheet. A cell is a number, `@` and a date's serial number, or text.
pub fn sheet(rows: &[Vec<String>]) -> String {
    let cell = |row: usize, (column, text): (usize, &String)| {
        let at = format!("{}{}", char::from(b'A' + column as u8), row + 1);
        match (text.strip_prefix('@'), text.parse::<f64>()) {
            _ if text.is_empty() => String::new(),
            (Some(serial), _) => format!(r#"<c r="{at}" s="1"><v>{serial}</v></c>"#),
            (_, Ok(_)) => format!(r#"<c r="{at}"><v>{text}</v></c>"#),
            _ => format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        }
    };
    let row = |(row, cells): (usize, &Vec<String>)| {
        let cells: String = cells.iter().enumerate().map(|it| cell(row, it)).collect();
        format!(r#"<row r="{}">{cells}</row>"#, row + 1)
    };
    let rows: String = rows.iter().enumerate().map(row).collect();
    format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")
}

pub fn xlsx(sheet: &[u8]) -> Vec<u8> {
    workbook(&[("Log", "visible", sheet)])
}

/// From each sheet's name, state and content.
pub fn workbook(sheets: &[(&str, &str, &[u8])]) -> Vec<u8> {
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let (mut listed, mut links, mut paths) = (String::new(), String::new(), Vec::new());
    for (name, state, _) in sheets {
        listed += &format!(r#"<sheet name="{name}" state="{state}" r:id="{name}"/>"#);
        links += &link(name, "worksheet", &format!("worksheets/{name}.xml"));
        paths.push(format!("xl/worksheets/{name}.xml"));
    }
    let book = format!(r#"<workbook xmlns:r="{kinds}"><sheets>{listed}</sheets></workbook>"#);
    let [root, links] = [link("r1", "officeDocument", "xl/workbook.xml"), links]
        .map(|it| format!("<Relationships>{it}</Relationships>"));
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#;
    let mut members = vec![
        ("_rels/.rels", root.as_bytes()),
        ("xl/workbook.xml", book.as_bytes()),
        ("xl/_rels/workbook.xml.rels", links.as_bytes()),
        ("xl/styles.xml", styles.as_bytes()),
    ];
    members.extend(paths.iter().zip(sheets).map(|(path, sheet)| (path.as_str(), sheet.2)));
    zip(&members)
}

/// Big-endian numbers, each with its width in bytes.
fn octets(numbers: &[(u64, usize)]) -> Vec<u8> {
    numbers.iter().flat_map(|&(number, width)| number.to_be_bytes()[8 - width..].to_vec()).collect()
}

/// Both GRIB writers use 3 × 4 cells from 52°N 359°E to 50°N 2°E, and a run of 2024-03-05 06:00.
pub type Tenths = [u32; 12];

fn packed(tenths: &Tenths) -> Vec<u8> {
    octets(&tenths.map(|value| (value.into(), 3)))
}

/// `parameter` is from ECMWF's table 128.
pub fn grib1(parameter: u8, step: u8, tenths: &Tenths) -> Vec<u8> {
    let mut body = vec![0, 0, 28, 128, 98, 0, 255, 0x80, parameter, 1, 0, 0, 24, 3, 5, 6, 0];
    body.extend([1, step, 0, 0, 0, 0, 0, 21, 0, 0, 1]);
    body.extend(octets(&[
        (32, 3),
        (0xff00, 3),
        (4, 2),
        (3, 2),
        (52_000, 3),
        (0x80_0000 + 1000, 3),
    ]));
    body.extend(octets(&[(0x80, 1), (50_000, 3), (2000, 3), (1000, 2), (1000, 2), (0, 5)]));
    body.extend(octets(&[(48, 3), (8, 1), (0, 6), (24, 1)]));
    body.extend(packed(tenths).into_iter().chain([0]));
    [b"GRIB", &octets(&[(body.len() as u64 + 12, 3), (1, 1)])[..], &body, b"7777"].concat()
}

/// One message of several fields, each with its category, number, surface and height.
pub fn grib2(step: u8, fields: &[([u8; 4], Tenths)]) -> Vec<u8> {
    grib2_product(0, &[], step, fields)
}

/// With a product template that adds the octets `more` to the plain one.
pub fn grib2_product(template: u8, more: &[u8], step: u8, fields: &[([u8; 4], Tenths)]) -> Vec<u8> {
    let section = |number: u8, body: &[u8]| {
        [&octets(&[(body.len() as u64 + 5, 4)])[..], &[number], body].concat()
    };
    let mut body = section(1, &[0, 7, 0, 0, 2, 1, 1, 0x07, 0xe8, 3, 5, 6, 0, 0, 0, 1]);
    let mut grid = octets(&[(12, 5), (0, 4), (6, 1), (0, 8), (0, 7), (4, 4), (3, 4), (0, 8)]);
    grid.extend(octets(&[(52_000_000, 4), (359_000_000, 4), (48, 1), (50_000_000, 4)]));
    grid.extend(octets(&[(2_000_000, 4), (1_000_000, 4), (1_000_000, 4), (0, 1)]));
    body.extend(section(3, &grid));
    for ([category, number, surface, height], tenths) in fields {
        let mut product =
            vec![0, 0, 0, template, *category, *number, 2, 0, 0, 0, 0, 0, 1, 0, 0, 0, step];
        product.extend([*surface, 0, 0, 0, 0, *height, 255, 0, 0, 0, 0, 0]);
        product.extend(more);
        body.extend(section(4, &product));
        body.extend(section(5, &octets(&[(12, 4), (0, 8), (1, 2), (24, 1), (0, 1)])));
        body.extend([section(6, &[255]), section(7, &packed(tenths))].concat());
    }
    [b"GRIB", &octets(&[(2, 4), (body.len() as u64 + 20, 8)])[..], &body, b"7777"].concat()
}

pub struct NetCdf(pub FileMut);

impl NetCdf {
    /// A length of 0 makes the record dimension.
    pub fn new(path: &Path, classic: bool, dimensions: &[(&str, usize)]) -> Self {
        crate::nc::hdf5::silence();
        let options = if classic { Options::_64BIT_OFFSET } else { Options::NETCDF4 };
        let mut file = netcdf::create_with(path, options).unwrap();
        for (name, len) in dimensions {
            file.add_dimension(name, *len).unwrap();
        }
        file.enddef().unwrap();
        Self(file)
    }

    pub fn add<T: NcTypeDescriptor + Copy>(
        &mut self,
        name: &str,
        axes: &[&str],
        about: &[(&str, AttributeValue)],
        values: &[T],
    ) -> &mut Self {
        self.0.redef().unwrap();
        let mut variable = self.0.add_variable::<T>(name, axes).unwrap();
        // Small chunks, so that a station's cells lie in several. A classic file has none.
        if axes.len() > 2 {
            let chunk: Vec<_> =
                variable.dimensions().iter().map(|it| it.len().clamp(1, 2)).collect();
            let _ = variable.set_chunking(&chunk).and_then(|()| variable.set_compression(1, true));
        }
        for (attribute, value) in about {
            variable.put_attribute(attribute, value.clone()).unwrap();
        }
        self.0.enddef().unwrap();
        let mut variable = self.0.variable_mut(name).unwrap();
        let mut count: Vec<_> = variable.dimensions().iter().map(netcdf::Dimension::len).collect();
        if count.first() == Some(&0) {
            count[0] = values.len() / count[1..].iter().product::<usize>();
        }
        variable.put_values(values, (vec![0; count.len()], count)).unwrap();
        self
    }
}

pub fn units(text: &str) -> [(&'static str, AttributeValue); 1] {
    [("units", text.into())]
}
