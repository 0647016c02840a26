//! Humidity, the dew point and the wet bulb, over water. Temperatures are in °C, and humidity in %.
//!
//! They use the Magnus formula with the constants of Alduchov and Eskridge (1996).

const A: f32 = 17.625;
const B: f32 = 243.04;
/// hPa at 0 °C.
const SATURATION: f32 = 6.1094;
/// The psychrometer's constant at sea level, in hPa for each °C (WMO-No. 8).
const PSYCHROMETER: f32 = 6.53e-4 * 1013.25;

/// The logarithm of the saturation vapour pressure, over that at 0 °C.
#[inline]
pub fn log_saturation(celsius: f32) -> f32 {
    A * celsius / (B + celsius)
}

/// Its change for each °C.
#[inline]
pub fn log_saturation_slope(celsius: f32) -> f32 {
    A * B / (B + celsius).powi(2)
}

/// At most 100.
#[inline]
pub fn relative_humidity(temperature: f32, dew_point: f32) -> f32 {
    (100.0 * (log_saturation(dew_point) - log_saturation(temperature)).exp()).clamp(0.0, 100.0)
}

/// At most the temperature.
pub fn dew_point(temperature: f32, relative_humidity: f32) -> f32 {
    let level = log_saturation(temperature) + (relative_humidity.clamp(0.0, 100.0) / 100.0).ln();
    B * level / (A - level)
}

/// At sea level: the psychrometric equation, solved by Newton's method.
pub fn wet_bulb(temperature: f32, dew_point: f32) -> f32 {
    let vapour = SATURATION * log_saturation(dew_point).exp();
    (0..3).fold(temperature - (temperature - dew_point) / 3.0, |bulb, _| {
        let saturation = SATURATION * log_saturation(bulb).exp();
        let miss = saturation - PSYCHROMETER * (temperature - bulb) - vapour;
        bulb - miss / (saturation * log_saturation_slope(bulb) + PSYCHROMETER)
    })
}

#[test]
fn they_agree_with_a_psychrometric_table() {
    // The temperature, humidity, dew point and wet bulb.
    for [air, humidity, dew, bulb] in [
        [20.0, 50.0, 9.3, 13.8],
        [35.0, 20.0, 8.7, 18.9],
        [2.0, 90.0, 0.5, 1.4],
        [9.0, 100.0, 9.0, 9.0],
    ] {
        assert!((dew_point(air, humidity) - dew).abs() < 0.1, "{air}");
        assert!((relative_humidity(air, dew) - humidity).abs() < 0.3, "{air}");
        assert!((wet_bulb(air, dew) - bulb).abs() < 0.15, "{air}: {}", wet_bulb(air, dew));
    }
    assert!(dew_point(5.0, f32::NAN).is_nan() && relative_humidity(f32::NAN, 1.0).is_nan());
}
