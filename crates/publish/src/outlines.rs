//! Coasts and borders, from Natural Earth. `scripts/make_outlines.py` writes them.

/// Lines of longitudes and latitudes, good to some tens of kilometres.
pub(crate) fn outlines() -> impl Iterator<Item = Vec<[f64; 2]>> {
    include_str!("outlines.txt").lines().filter(|line| !line.starts_with('#')).map(|line| {
        let tenths = line.split(' ').filter_map(|number| number.parse::<f64>().ok());
        tenths.map(|it| it / 10.0).collect::<Vec<_>>().as_chunks().0.to_vec()
    })
}
