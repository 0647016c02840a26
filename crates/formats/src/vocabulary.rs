//! What files and services call things. A new variable gets its names here, in [`names_of`].
//!
//! The words of headers are as `squash` leaves them.

use stationcast_core::Variable;

use crate::Role;

/// A header's usual names, then vague ones, then weak ones. Each kind counts only if no column has
/// a surer one.
pub type HeaderNames = [&'static str; 3];

/// A variable's names in tables, and in the replies of the services that have it.
pub struct VariableNames {
    pub headers: HeaderNames,
    /// The present spelling, which downloads ask for, and then former ones.
    pub open_meteo: &'static [&'static str],
    pub met_norway: Option<&'static str>,
    pub nws: Option<&'static str>,
    /// This and the next come with their unit, which the replies do not state.
    pub mosmix: Option<(&'static str, &'static str)>,
    pub metar_json: Option<(&'static str, &'static str)>,
}

#[rustfmt::skip]
pub const fn names_of(variable: Variable) -> VariableNames {
    match variable {
        Variable::Temperature => VariableNames {
            headers: [
                "temperature temp airtemperature airtemp tempair temperatureair tair airt t2m drybulb drybulbtemperature drybulbtemp outtemp tempout temperatur lufttemperatur aussentemperatur außentemperatur temperatura temperaturadoar temperatuur 温度 气温 気温 температура \
                 temperaturadelaire temperaturaaria temperaturadellaria temperaturedelair luchttemperatuur buitentemperatuur ilmanlampotila lampotila temperaturapowietrza teplota teplotavzduchu homerseklet sicaklik 기온 氣溫 溫度 температуравоздуха",
                "t ta tt tmp",
                "atmp airtmp taire tamb",
            ],
            open_meteo: &["temperature_2m"],
            met_norway: Some("air_temperature"),
            nws: Some("temperature"),
            mosmix: Some(("TTT", "K")),
            metar_json: Some(("temp", "C")),
        },
        Variable::WindSpeed => VariableNames {
            headers: [
                "windspeed windspd wspd wspeed windvelocity windgeschwindigkeit windsnelheid vitesseduvent vitessevent velocidaddelviento velocidadviento velocidadedovento 风速 風速 скоростьветра \
                 velocitadelvento velocitavento velocidadevento vindhastighet vindhastighed middelvind tuulennopeus keskituulennopeus predkoscwiatru rychlostvetru szelsebesseg ruzgarhizi 풍속",
                "wind ws ff speed wnd vent viento vento",
                "wv wspm wdsp wsp wndspd windvel velviento velvento vind",
            ],
            open_meteo: &["wind_speed_10m", "windspeed_10m"],
            met_norway: Some("wind_speed"),
            nws: Some("windSpeed"),
            mosmix: Some(("FF", "m/s")),
            metar_json: Some(("wspd", "knots")),
        },
        Variable::WindDirection => VariableNames {
            headers: [
                "winddirection winddir wdir windfromdirection windbearing winddeg windrichtung windrichting directionduvent direcciondelviento direccionviento direcaodovento 风向 風向 \
                 directionvent direzionedelvento direzionevento direcaovento vindriktning vindretning tuulensuunta kierunekwiatru smervetru szelirany ruzgaryonu 풍향 направлениеветра",
                "wd dir direction drct",
                "wddir richtung direccion wnddir windangle ddd dirviento dirvento",
            ],
            open_meteo: &["wind_direction_10m", "winddirection_10m"],
            met_norway: Some("wind_from_direction"),
            nws: Some("windDirection"),
            mosmix: Some(("DD", "°")),
            metar_json: Some(("wdir", "°")),
        },
        Variable::DewPoint => VariableNames {
            headers: [
                "dewpoint dewpointtemperature dewpointtemp dewpt dewp dwpt tdew d2m taupunkt dauwpunt pointderosee puntoderocio \
                 puntodirugiada pontodeorvalho daggpunktstemperatur daggpunkt duggpunkt dugpunkt kastepistelampotila kastepiste punktrosy rosnybod 이슬점온도 露点温度 露点 точкаросы",
                "td dew dp",
                "temperaturedewpoint tempdew taupunkttemperatur dewtemp",
            ],
            open_meteo: &["dew_point_2m", "dewpoint_2m"],
            met_norway: Some("dew_point_temperature"),
            nws: Some("dewpoint"),
            mosmix: Some(("Td", "K")),
            metar_json: Some(("dewp", "C")),
        },
        Variable::Pressure => VariableNames {
            headers: [
                "sealevelpressure pressuresealevel meansealevelpressure airpressureatsealevel pressuremsl mslp slp msl prmsl relativepressure relpressure qff \
                 pressurerelative pressurerel pressureatsealevel baromrel pmsl mslpressure ilmanpainemsl relativerluftdruck pressionauniveaudelamer presionaniveldelmar 해면기압 海面気圧 海平面气压",
                "pressure pres press airpressure barometricpressure atmosphericpressure barometer barom baro bar qnh p luftdruck luchtdruk pression presion pressao 气压 давление",
                "bp atmpressure baropressure pressione presionatmosferica pressaoatmosferica pressionatmospherique lufttryck lufttrykk lufttryk ilmanpaine cisnienie tlak 気圧 기압",
            ],
            open_meteo: &["pressure_msl"],
            met_norway: Some("air_pressure_at_sea_level"),
            nws: None,
            mosmix: Some(("PPPP", "Pa")),
            // `altim` is the altimeter's setting, which is not the pressure at sea level.
            metar_json: Some(("slp", "hPa")),
        },
        Variable::StationPressure => VariableNames {
            headers: [
                "stationpressure stationlevelpressure stnpress stnpressure surfacepressure surfaceairpressure absolutepressure abspressure qfe \
                 absoluterluftdruck pressionstation 현지기압 現地気圧 本站气压",
                "sp",
                "pressureabsolute pressureabs pressurestation baromabs stnpres psfc grndlevel",
            ],
            open_meteo: &["surface_pressure"],
            met_norway: None,
            nws: None,
            mosmix: None,
            metar_json: None,
        },
        Variable::WindGust => VariableNames {
            headers: [
                "windgust windgusts gust gusts gustspeed windgustspeed windspeedgust windspeedofgust peakgust maxgust gustmax peakwind peakwindspeed \
                 boe boen windboe windboen boee windboee windspitze windstoot rafale rafales racha rachamaxima rajada raffica byvind vindkast puuskanopeus 最大瞬間風速 阵风",
                "windgusthigh hispeed highwindspeed windhispeed wpgt gst fx wgust wgst",
                "",
            ],
            open_meteo: &["wind_gusts_10m", "windgusts_10m"],
            met_norway: Some("wind_speed_of_gust"),
            nws: Some("windGust"),
            mosmix: Some(("FX1", "m/s")),
            metar_json: Some(("wgst", "knots")),
        },
        Variable::RelativeHumidity => VariableNames {
            headers: [
                "relativehumidity humidity relhumidity humidityrelative relhum rhum relh airhumidity outhumidity humidityout outhum humout rh2m rhrelativehumidity \
                 luftfeuchtigkeit luftfeuchte relativefeuchte relativeluftfeuchtigkeit feuchte luchtvochtigheid humidite humiditerelative humedad humedadrelativa umidade umidaderelativa umidita umiditarelativa \
                 luftfuktighet relativluftfuktighet suhteellinenkosteus wilgotnosc wilgotnoscwzgledna vlhkost 습도 湿度 相対湿度 相对湿度 влажность",
                "rh hum",
                "",
            ],
            open_meteo: &["relative_humidity_2m", "relativehumidity_2m"],
            met_norway: Some("relative_humidity"),
            nws: Some("relativeHumidity"),
            mosmix: None,
            metar_json: None,
        },
        Variable::Precipitation => VariableNames {
            headers: [
                "precipitation precipitationamount totalprecipitation precip precipamount prcp \
                 niederschlag niederschlagshohe neerslag precipitations precipitacion precipitacao precipitazione precipitazioni nederbordsmangd nedbor sademaara 강수량 降水量 осадки",
                "rain rainfall rainamount raintot rainmmtot regen pluie lluvia chuva pioggia",
                "apcp precipitationsum",
            ],
            open_meteo: &["precipitation"],
            met_norway: None,
            nws: None,
            mosmix: Some(("RR1c", "mm")),
            metar_json: None,
        },
        Variable::CloudCover => VariableNames {
            headers: [
                "cloudcover totalcloudcover cloudcovertotal cloudareafraction cloudiness skycover totcld bewolkung bedeckungsgrad nebulosite nubosidad",
                "clouds cloud tcc",
                "",
            ],
            open_meteo: &["cloud_cover", "cloudcover"],
            met_norway: Some("cloud_area_fraction"),
            nws: Some("skyCover"),
            mosmix: Some(("N", "%")),
            metar_json: None,
        },
        Variable::Precipitation3h => in_tables(["precipitation3h precip3h rain3h precipitation3hour", "", ""]),
        Variable::Precipitation6h => in_tables(["precipitation6h precip6h rain6h precipitation6hour", "", ""]),
        Variable::Precipitation12h => in_tables(["precipitation12h precip12h rain12h precipitation12hour", "", ""]),
        Variable::PrecipitationLastHour => in_tables([
            "precipitationlasthour precipitation1h precip1h rain1h rainlasthour precipaccumonehour",
            "",
            "",
        ]),
        Variable::PrecipitationAccumulated => in_tables([
            "precipitationaccumulated accumulatedprecipitation precipitationamountacc precipaccum accumulatedrain rainaccumulated \
             dailyrain raindaily raintoday todayrain dayrain rainday rainfalldaily rainsincemidnight precipsincemidnight precipaccumsincelocalmidnight precipitationtoday regentag",
            "preciptotal totalrain raincounter",
            "yearlyrain rainyear",
        ]),
        Variable::PrecipitationRate => in_tables([
            "precipitationrate precipitationintensity preciprate precipintensity rainrate rainfallrate rainintensity regenrate",
            "",
            "",
        ]),
    }
}

/// For a variable that no service's reply has under a name of its own.
const fn in_tables(headers: HeaderNames) -> VariableNames {
    VariableNames {
        headers,
        open_meteo: &[],
        met_norway: None,
        nws: None,
        mosmix: None,
        metar_json: None,
    }
}

/// The variables that a service has, each with what `name` picks of its names.
pub fn variables_in<T>(
    name: fn(VariableNames) -> Option<T>,
) -> impl Iterator<Item = (T, Variable)> {
    Variable::ALL.into_iter().filter_map(move |it| Some((name(names_of(it))?, it)))
}

/// What Open-Meteo calls a variable, if it has it.
pub fn open_meteo_name(variable: Variable) -> Option<&'static str> {
    names_of(variable).open_meteo.first().copied()
}

/// The columns that say where, when and what a reading is.
#[rustfmt::skip]
pub const KEY_COLUMNS: &[(Role, HeaderNames)] = &[
    (Role::Station, [
        "station stationid stationsid stationcode stationnumber stationno stationnr stn stnid stid siteid sitecode site ghcnid climateid locationid estacion estacao",
        "id code location origin wmo wmoid icao sensorid deviceid uniqueid",
        "idstacji fmisid indicativo idema stazione stanice icaoid stationidentifier 지점 站号 станция",
    ]),
    (Role::Name, [
        "name stationname stationsname sitename locationname nom nomdelastation nombre nome naam",
        "",
        "stacja stationsnamn navn 지점명 站名",
    ]),
    (Role::Latitude, ["latitude lat geogrbreite breite breitengrad latitud", "", "latitudine 위도 緯度 纬度 широта"]),
    (Role::Longitude, ["longitude lon long lng geogrlaenge laenge lange langengrad longitud", "", "longitudine 경도 経度 经度 долгота"]),
    (Role::Elevation, ["elevation elev altitude alt stationshoehe hoehe hohe altitud", "height z", "quota 海拔 標高"]),
    (Role::Time, [
        "time timestamp datetime dateandtime validtime valid obstime observationtime observed observedat recordedat createdat timehour zeit uhrzeit zeitstempel zeitpunkt datumzeit datumuhrzeit fechahora datahora dateheure horodatage tijd datumtijd 时间 日時 время",
        "ts dt ds epoch unixtime unixtimestamp timeofday",
        "fechayhora dataehora dataora dateetheure datumundzeit tid tidspunkt tidpunkt klo aika czas cas saat datetimeepoch datetimeiso obtime reporttime measuredat measurementtime messzeit fint 年月日時 時刻 時間 일시 시간",
    ]),
    (Role::Date, ["date obsdate observationdate validdate yyyymmdd datum fecha data 日期 дата", "", "dato paivamaara tarih 年月日 日付 날짜"]),
    (Role::Year, ["year yr yyyy jahr jaar annee ano anno", "yy", "vuosi rok 年 년 год"]),
    (Role::Month, ["month mon mo monat maand mois mes", "mm", "kuukausi miesiac mese manad 月 월 месяц"]),
    (Role::Day, ["day dy dayofmonth tag dag jour dia", "dd da", "paiva dzien giorno 日 일 день"]),
    (Role::DayOfYear, ["doy dayofyear yday julianday jday", "julian jul", ""]),
    (Role::Hour, ["hour hr hh hhmm hourofday stunde uur heure hora ora", "h", "hourminute hrmin godzina tunti timme 時 时 시 час"]),
    (Role::Minute, ["minute minutes minuto", "min mi mn", "minuut minuta 分 분"]),
    (Role::TimeZone, ["timezone tz tzcd utcoffset utcoffsetseconds zeitzone fuseauhoraire zonahoraria aikavyohyke tidszon tijdzone", "zone", ""]),
    (Role::IssueTime, ["issuetime issued issuedat inittime initialtime initializationtime referencetime forecastreferencetime reftime runtime basetime cutoff", "run init", ""]),
    (Role::Lead, ["step lead leadtime forecasthour forecastperiod fxx fhr", "", ""]),
    (Role::Parameter, ["parameter parametername parameterid param variable variablename element elementid field parametre parametro", "measurement metric quantity datatype", ""]),
    (Role::Reading, ["value parametervalue datavalue reading wert messwert valeur valor valore waarde", "val result", ""]),
    (Role::Unit, ["unit units uom unitofmeasurement einheit unite unidad", "", ""]),
];

/// The names of guidance's source column, the surest first. Observations use them for other things.
pub const SOURCE_NAMES: &str = "source sourcename model modelname weathermodel nwp nwpmodel provider modell modele modelo quelle";

/// A run's start is also named by one of the middle words, with any of the others before and after it.
pub const RUN_NAME_PARTS: [&str; 3] = [
    "model modell forecast fcst fc nwp run date time hour of",
    "init initial initialization initialisation initialized initialised issue issued issuance run cycle cyc reference ref base analysis lauf datadate datatime",
    "run cycle start started date day time stamp hour hr dt ts at on z",
];

/// Words before or after a name that leave its meaning as it is.
pub const QUALIFIERS: &str =
    "average avg mean hourly outdoor outside ambient smp 2m 10m at2m at10m";
pub const TIME_QUALIFIERS: &str = "local lst iso iso8601 unix ending standard";
/// More of them, which may stand anywhere in a name and make it less sure.
pub const FILLERS: &str = "average avg ave mean hourly outdoor outdoors outside exterior external ambient out smp inst instant instantaneous current obs observed value prevailing predominant scalar true hc \
    aussen außen mittel mittelwert mittlere media medio moyenne moyen exterieure esterna gemiddelde keskiarvo";
/// How Campbell loggers and Synoptic end the name of a plain reading, as they write it.
pub const ENDINGS: [&str; 6] = ["_S_WVT", "_U_WVT", "_D1_WVT", "_DU_WVT", "_set_1d", "_set_1"];

/// Words that say where a pressure holds.
pub const AT_THE_STATION: &str = "abs absolute absolut absoluter absolue absoluta assoluta absoluut ground grnd station surface sfc raw";
pub const AT_SEA_LEVEL: &str =
    "rel relative relativ relativer relativa relatief sea sealevel msl reduced reduziert";
/// The names of the wind's eastward and northward components.
pub const WIND_COMPONENTS: [[&str; 2]; 9] = [
    ["u10", "v10"],
    ["u10m", "v10m"],
    ["10u", "10v"],
    ["ugrd", "vgrd"],
    ["ugrd10m", "vgrd10m"],
    ["windu", "windv"],
    ["uwind", "vwind"],
    ["eastwardwind", "northwardwind"],
    ["10mucomponentofwind", "10mvcomponentofwind"],
];

/// Text in brackets that makes a reading something else, even as part of a word.
pub const NOT_THE_READING: &str = "max min gust indoor inside soil water flag quality";
/// Words that do so. One of five letters or more may be the start of a word.
pub const OTHER_READINGS: &str = "max maximum min minimum gust gusts indoor inside soil water flag quality room bedroom bathroom livingroom kitchen cellar basement attic garage office greenhouse fridge freezer pool cpu ptemp panel batt battery battv internal ground grass road wet wetbulb feels apparent chill innen boden wasser";
/// Words for what else is measured or noted beside the product's variables.
pub const OTHER_THINGS: &str = "hum humid rh relh rhum feucht luftfeucht rain rainfall rainrate precip prcp niederschlag regen snow cloud sky solar radiat sunshine uv uvi visib vsby heat windchill windgust tmax tmin index volt volts voltage record interval status type source note notes comment remark condition weather hi lo high low qc sd sd1 std eto lead step";

/// Units that are not read, but must not be taken for a remark.
pub const OTHER_UNITS: &str = "bft beaufort rankine reaumur rad radian radians tenths zehntel mbars bars knoop inh2o counts volts";
