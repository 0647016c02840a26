use std::fs;

use ndarray::{Array4, IxDyn};

use super::*;

/// A value that spells out its own index.
fn code(index: &[usize]) -> f32 {
    index.iter().fold(0, |sum, i| sum * 20 + i) as f32
}

fn save(path: &Path, shape: &[usize], descr: &str, fortran: bool) {
    let array = ArrayD::from_shape_fn(IxDyn(shape), |index| code(index.slice()));
    let axes: String = shape.iter().map(|len| format!("{len},")).collect();
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({axes})}}\n");
    let mut bytes = b"\x93NUMPY\x01\x00".to_vec();
    bytes.extend((header.len() as u16).to_le_bytes().into_iter().chain(header.bytes()));
    for &value in if fortran { array.t() } else { array.view() } {
        match descr {
            ">f4" => bytes.extend(value.to_be_bytes()),
            "<f8" => bytes.extend(f64::from(value).to_le_bytes()),
            ">f8" => bytes.extend(f64::from(value).to_be_bytes()),
            _ => bytes.extend(value.to_le_bytes()),
        }
    }
    fs::write(path, bytes).unwrap();
}

#[test]
fn every_type_and_order_reads_to_the_same_stations() {
    let folder = tempfile::tempdir().unwrap();
    for (descr, fortran) in [("<f4", false), (">f8", false), (">f4", true), ("<f8", true)] {
        for (name, shape) in [
            ("temp.npy", &[30, 19, 1][..]),
            ("wind.npy", &[30, 19, 1]),
            ("global_data.npy", &[10, 4, 9, 19]),
            ("temp_lookback.npy", &[2, 6, 11, 1]),
            ("wind_lookback.npy", &[2, 6, 11, 1]),
            ("cenn_data.npy", &[2, 2, 4, 9, 11]),
        ] {
            save(&folder.path().join(name), shape, descr, fortran);
        }
        let training = read_training(folder.path()).unwrap();
        for (at, station) in training.stations().iter().enumerate() {
            let wind = station.readings[Variable::WindSpeed].get(Hour(29));
            assert_eq!(wind, Some(code(&[29, at, 0])));
            assert_eq!(station.grid.get(Hour(27)).unwrap()[2][7], code(&[9, 2, 7, at]));
        }
        let test = read_test(folder.path()).unwrap();
        assert_eq!((test.windows, test.stations, test.lookback), (2, 11, 6));
        let station = &test.data.stations()[11 + 10];
        assert_eq!(
            station.readings[Variable::Temperature].get(Hour(4)),
            Some(code(&[1, 4, 10, 0]))
        );
        assert_eq!(station.grid.get(Hour(3)).unwrap()[3][1], code(&[1, 1, 3, 1, 10]));
        assert_eq!(read_truth(folder.path()).unwrap()[0][[7, 3, 0]], code(&[7, 3, 0]));
    }
}

#[test]
fn wrong_arrays_are_refused_with_expected_and_actual() {
    let folder = tempfile::tempdir().unwrap();
    let fault = || format!("{:#}", read_training(folder.path()).unwrap_err());
    let [temp, wind, grid] =
        ["temp.npy", "wind.npy", "global_data.npy"].map(|name| folder.path().join(name));
    save(&temp, &[6, 2, 1], "<f4", false);
    save(&wind, &[6, 2, 1], "<i4", false);
    save(&grid, &[2, 9, 4, 2], "<f4", false);
    assert!(fault().contains("wind.npy: expected type float32 or float64, but found '<i4'"));
    save(&wind, &[6, 2, 1], "<f4", false);
    assert!(fault().contains("expected shape (2, 4, 9, 2), but found (2, 9, 4, 2)"));
    let whole = fs::read(&temp).unwrap();
    for end in 0..whole.len() {
        fs::write(&temp, &whole[..end]).unwrap();
        assert!(fault().contains("temp.npy") && fault().contains("cut off"), "{}", fault());
    }
}

#[test]
fn predictions_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let temp = Array4::from_shape_fn((2, 72, 3, 1), |(n, lead, s, _)| code(&[n, lead, s]));
    write_predictions(folder.path().join("out"), [temp.clone(), -&temp]).unwrap();
    let expected = [temp.clone().into_dyn(), -temp.into_dyn()];
    assert_eq!(read_predictions(&folder.path().join("out")).unwrap(), expected);
}
