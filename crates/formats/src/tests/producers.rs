use super::*;

const ISD_LITE: &str = "\
2020 06 01 00   -99  -120  9999     0 -9999 -9999 -9999 -9999
2020 06 01 01 -9999 -9999 -9999   250    88 -9999 -9999     0
";
const ISD: &str = r#"STATION,DATE,LATITUDE,LONGITUDE,NAME,REPORT_TYPE,WND,TMP,SLP,MA1
01001099999,2020-05-31T23:50:00,70.9,-8.7,"A, B",FM-15,"140,5,N,0052,5","+0150,5","10038,7","10041,5,09800,1"
01001099999,2020-06-01T00:00:00,70.9,-8.7,"A, B",SOD,"999,9,9,9999,9","+9999,9","99999,9",
"#;
const GHCNH: &str = "\
STATION|Year|Month|Day|Hour|Minute|temperature|temperature_Quality_Code|temperature_Report_Type|temperature_Source_Code
X1|2020|06|01|00|00|1.0|5|FM15|223
X1|2020|06|01|00|05|2.0|1|FM15|345
X1|2020|06|01|00|10|3.0|o|FM15|343
X1|2020|06|01|00|12|3.5|S|FM15|343
X1|2020|06|01|00|15|4.0|7|FM15|343
X1|2020|06|01|00|20|5.0|5|FM15|343
";
const ASOS: &str = "\
#DEBUG: Format Typ    -> comma
station,valid,tmpf,drct,sknt,mslp,metar
EHAM,2020-05-31 23:55,50.00,230.00,10.00,M,EHAM 312355Z AUTO
";
const DWD: &str =
    "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\r\n  44;2020060100; 10;  1.6;-999;eor\r\n";
const KNMI: &str = "\
# STN  LON(east) LAT(north) ALT(m) NAME
# 260  5.180  52.100  1.90  De Bilt
T = Temperatuur (in 0.1 graden Celsius)
# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T,    P

  260,20200531,   24,  990,   20,   30,  -49,10215
";
const ECCC: &str = "\u{feff}\
Climate ID,Date/Time (LST),Temp (°C),Temp Flag,Wind Dir (10s deg),Wind Spd (km/h),Wind Spd Flag,Stn Press (kPa)
61,2020-05-31 19:00,12.4,,34,18,,99.46
61,2020-05-31 20:00
";
const ECCC_SERVICE: &str = "\
x,y,CLIMATE_IDENTIFIER,LOCAL_DATE,UTC_DATE,TEMP,WIND_DIRECTION,WIND_SPEED
-79.4,43.9,61,2020-05-31 19:00:00,2020-06-01T00:00:00,12.4,34,18
";
const METEOSTAT: &str = "\
year,month,day,hour,temp,temp_source,wspd,wspd_source
2020,6,1,0,24.0,dwd_mosmix,7.2,isd_lite
";
const OLD_METEOSTAT: &str = "2020-06-01,0,17.6,14.1,80.0,0.0,,50.0,7.2,,1012.2,,5.0\n";
const INMET: &str = "\
ESTACAO:;AGUAS
CODIGO (WMO):;A045
LATITUDE:;-15,5
LONGITUDE:;-47,6
Data;Hora UTC;TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);VENTO, VELOCIDADE HORARIA (m/s);
2020/06/01;0000 UTC;18,6;,9;
";
const OPEN_METEO: &str = "\
latitude,longitude,elevation,utc_offset_seconds,timezone
52.5,13.4,38.0,7200,Europe/Berlin

time,temperature_2m (°C),wind_speed_10m (km/h)
2020-06-01T02:00,11.5,7.2
";

const OPEN_METEO_SECTIONS: &str = "\
latitude,longitude,elevation,utc_offset_seconds,timezone
52.5,13.4,38.0,7200,Europe/Berlin

time,temperature_2m (°C)
2020-06-01T02:00,9.9

time,temperature_2m (°C),wind_speed_10m (km/h)
2020-06-01T02:00,11.5,7.2
2020-06-01T03:00,11.0,7.2

time,temperature_2m_max (°C),temperature_2m_min (°C)
2020-06-01,25.0,11.0
";
const ASOS_WITH_ZONE: &str = "\
#DEBUG: Time Zone     -> America/Chicago
station,valid,tmpf
DSM,2020-05-31 18:54,50.00
";
const ECCC_FRENCH: &str = "\
ID climatologique,Date/Heure (HNL),Temps,Temp Indicateur,Temp (°C),Dir. du vent (10s deg),Vit. du vent Indicateur,Vit. du vent (km/h)
61,2020-05-31 19:00,Pluie,,\"12,4\",34,,18
";
const INMET_MANNED: &str = "\
Codigo Estacao: 83995

Data Medicao;Hora Medicao;PRESSAO ATMOSFERICA AO NIVEL DO MAR, HORARIA(mB);VENTO, DIRECAO HORARIA(codigo);VENTO, VELOCIDADE HORARIA(m/s);
2020-06-01;0000;1010,8;27;2,1;
";
const INMET_PORTAL: &str = r#""Data";"Hora (UTC)";"Temp. Ins. (C)";"Temp. Max. (C)";"Pressao Ins. (hPa)";"Vel. Vento (m/s)";"Dir. Vento (m/s)"
"01/06/2020";"0000";"22,4";"22,8";"945,0";"1,8";"148,0"
"#;

/// A file's name and text, then its station's id, latitude and values at the first hour of June.
#[rustfmt::skip]
pub const FILES: [(&str, &str, &str, Option<f64>, &str); 17] = [
    ("037720-99999-2020", ISD_LITE, "037720-99999", None, "-9.9 0 0 -12 999.9 -"),
    ("isd.csv", ISD, "010010-99999", Some(70.9), "15 5.2 140 - - 980"),
    ("ghcnh.psv", GHCNH, "X1", None, "5 - - - - -"),
    ("asos.txt", ASOS, "EHAM", None, "10 5.14 230 - - -"),
    ("produkt.txt", DWD, "44", None, "- 1.6 - - - -"),
    ("uurgeg.txt", KNMI, "260", Some(52.1), "-4.9 3 - - 1021.5 -"),
    ("eccc.csv", ECCC, "61", None, "12.4 5 340 - - 994.6"),
    ("service.csv", ECCC_SERVICE, "61", Some(43.9), "12.4 5 340 - - -"),
    ("43279.csv", METEOSTAT, "43279", None, "- 2 - - - -"),
    ("42647.csv", OLD_METEOSTAT, "42647", None, "17.6 2 50 14.1 1012.2 -"),
    ("inmet.CSV", INMET, "A045", Some(-15.5), "18.6 0.9 - - - -"),
    ("berlin.csv", OPEN_METEO, "berlin", Some(52.5), "11.5 2 - - - -"),
    ("sections.csv", OPEN_METEO_SECTIONS, "sections", Some(52.5), "11.5 2 - - - -"),
    ("chicago.txt", ASOS_WITH_ZONE, "DSM", None, "10 - - - - -"),
    ("fr.csv", ECCC_FRENCH, "61", None, "12.4 5 340 - - -"),
    ("manned.csv", INMET_MANNED, "83995", None, "- 2.1 270 - 1010.8 -"),
    ("portal.csv", INMET_PORTAL, "portal", None, "22.4 1.8 148 - - 945"),
];

#[test]
fn each_producer_reads_alike_plain_gzipped_and_zipped() {
    // The zone is for the one producer that needs it, in summer, and must move no other.
    let hints = zone("America/Toronto");
    for (name, text, id, latitude, expected) in FILES {
        let bytes = text.as_bytes();
        let zipped = build::zip(&[("README.txt", b"notes"), (name, bytes)]);
        for (name, bytes) in [(name, bytes), (name, &build::gzip(bytes)), ("all.dat", &zipped)] {
            let loaded = load(name, bytes, &hints).unwrap();
            let [station] = loaded.data.stations() else { panic!("{name}: {loaded:?}") };
            assert_eq!(station.id, id);
            assert_eq!(station.location.map(|at| at.latitude), latitude, "{name}");
            assert_eq!(values(station, "2020-06-01"), expected, "{name}");
            assert_eq!(loaded.files[0].warnings, [], "{name}");
        }
    }
}

#[test]
fn dwd_archives_give_the_present_site() {
    let sites =
        "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname
  44; 30.0; 52.0; 8.0;19690101;19991231;Old\n  44; 44.0; 52.9; 8.2;20000101;  ;New\n";
    let archive = build::zip(&[
        ("Metadaten_Geographie_00044.txt", sites.as_bytes()),
        ("Metadaten_Geraete_00044.txt", b"anything"),
        ("produkt_ff_stunde.txt", DWD.as_bytes()),
    ]);
    let data = load("dwd.zip", archive, &Hints::default()).unwrap().data;
    let station = &data.stations()[0];
    assert_eq!((station.name.as_deref(), station.elevation), (Some("New"), Some(44.0)));
}

#[test]
fn dwd_hours_are_moved_where_the_metadata_puts_them_in_mez() {
    let periods = "Stations_ID;Von_Datum;Bis_Datum;Parameter;Zusatz-Info;eor;\n\
        44;19800101;19950901;F;Stundenwerte in MEZ;eor;\n44;19950901;20201231;F;Stundenwerte in UTC;eor;\n\
        44;19800101;20201231;D;Stundenwerte in UTC;eor;\ngeneriert: 01.01.2021\n";
    let rows = "STATIONS_ID;MESS_DATUM;F;D\n44;1995083112;1.0;10\n44;1995090112;2.0;20\n";
    let scratch = Scratch::new();
    let files = [("produkt_ff.txt", rows), ("Metadaten_Parameter_ff.txt", periods)];
    let zipped =
        scratch.file("a.zip", build::zip(&files.map(|(name, text)| (name, text.as_bytes()))));
    for paths in [vec![zipped], files.map(|(name, text)| scratch.file(name, text)).to_vec()] {
        let data = read(&observations(paths)).unwrap().data;
        let found = ["08-31T11", "08-31T12", "09-01T12"]
            .map(|at| values(&data.stations()[0], &format!("1995-{at}")));
        assert_eq!(found, ["- 1 - - - -", "- - 10 - - -", "- 2 20 - - -"]);
    }
}

#[test]
fn asos_in_local_time_needs_its_zone() {
    let local = ASOS.replace("05-31 23:55", "06-01 01:55");
    assert_mentions(&load("a.txt", &local, &Hints::default()).unwrap_err(), &["--time-zone"]);
    let data = load("a.txt", &local, &zone("Europe/Amsterdam")).unwrap().data;
    assert_eq!(values(&data.stations()[0], "2020-06-01"), "10 5.14 230 - - -");
}

#[test]
fn isd_history_locates_stations_by_number_and_by_airport() {
    let scratch = Scratch::new();
    let history = r#""USAF","WBAN","STATION NAME","ICAO","LAT","LON","ELEV(M)"
"010010","99999","NOWHERE","","+00.000","+000.000","-0999.0"
"037720","99999","HEATHROW","EGLL","+51.478","-000.461","+0025.3"
"062400","99999","SCHIPHOL","EHAM","+52.309","+004.764","-0003.4"
"#;
    let files = [0, 1, 3].map(|at| scratch.file(FILES[at].0, FILES[at].1));
    let inputs =
        InputFiles { stations: Some(scratch.file("h.csv", history)), ..observations(files) };
    let data = read(&inputs).unwrap().data;
    let east: Vec<_> = data.stations().iter().map(|it| it.location.unwrap().longitude).collect();
    assert_eq!(east, [-8.7, -0.461, 4.764]);
}

#[test]
fn dwd_ten_minute_stamps_are_an_hour_ahead_before_2000() {
    let text = "STATIONS_ID;MESS_DATUM;TT_10\n44;199912311200;1.0\n44;200001011200;2.0\n";
    let data = load("produkt.txt", text, &Hints::default()).unwrap().data;
    let found: Vec<_> = data.stations()[0].readings[Variable::Temperature].iter().collect();
    assert_eq!(found, [(hour("1999-12-31T11"), 1.0), (hour("2000-01-01T12"), 2.0)]);
}

#[test]
fn what_is_not_hourly_data_is_refused_as_what_it_is() {
    let place = OPEN_METEO.split_inclusive("\n\n").next().unwrap();
    for (text, cause) in [
        (format!("{place}time,temperature_2m_mean (°C)\n2020-06-01,18.0\n"), "daily values"),
        (
            format!("{place}time,temperature_2m_gfs (°C)\n2020-06-01T00:00,18.0\n"),
            "--column temperature",
        ),
        ("{\n  \"latitude\": 52.5, \"time\": []\n}".into(), "holds no series"),
        ("<!DOCTYPE html>\n<title>404</title>".into(), "web page"),
    ] {
        assert_mentions(&load("a.csv", text, &Hints::default()).unwrap_err(), &[cause]);
    }
}

#[test]
fn a_column_hint_that_a_producer_ignores_gets_a_warning() {
    let columns = [("wind_speed".parse().unwrap(), "FH".to_owned())].into();
    let loaded = load("uurgeg.txt", KNMI, &Hints { columns, ..Hints::default() }).unwrap();
    assert_mentions(&warned(&loaded), &["wind_speed=FH", "KNMI"]);
}
