//! Times, sizes and counts as people write and read them. The `dlc` command uses these too.

use std::time::Duration;

const SIZES: [&str; 4] = ["KB", "MB", "GB", "TB"];

/// Reads `90`, `1.5s`, `10m` and the like.
pub fn parse_time(text: &str) -> Result<Duration, String> {
    let seconds = amount(text).and_then(|(number, unit)| match unit {
        "ms" => Some(number / 1000.0),
        "" | "s" => Some(number),
        "m" => Some(number * 60.0),
        "h" => Some(number * 3600.0),
        _ => None,
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "expected a time such as `90`, `1.5s`, `10m` or `2h`".to_owned())
}

/// Reads `512M`, `1.5GB` and the like. Only zero may lack a unit, since none is the obvious one.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let bytes = amount(text).and_then(|(number, unit)| {
        let unit = unit.to_ascii_uppercase().replace("IB", "B");
        match SIZES.iter().position(|&size| unit == size || unit == size[..1]) {
            Some(power) => Some((number * (1024u64 << (10 * power)) as f64).ceil() as u64),
            None => (number == 0.0 && unit.is_empty()).then_some(0),
        }
    });
    bytes.ok_or_else(|| "expected a size with a unit, such as `512M` or `4G`".to_owned())
}

fn amount(text: &str) -> Option<(f64, &str)> {
    let unit = text.trim_start_matches(|next: char| next.is_ascii_digit() || next == '.');
    Some((text[..text.len() - unit.len()].parse().ok()?, unit.trim_start()))
}

pub fn time(seconds: f64) -> String {
    let whole = seconds as u64;
    match whole {
        0 if seconds < 0.01 => format!("{:.2} ms", seconds * 1000.0),
        0 => format!("{:.0} ms", seconds * 1000.0),
        1..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {:02} s", whole / 60, whole % 60),
        _ => format!("{} h {:02} min", whole / 3600, whole / 60 % 60),
    }
}

pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1024).ilog(1024) as usize).min(SIZES.len());
    let amount = bytes as f64 / (1u64 << (10 * power)) as f64;
    format!("{amount:.*} {}", usize::from(amount < 9.95), SIZES[power - 1])
}

/// With commas between the thousands.
pub fn count(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_read_with_their_units() {
        let times = ["90", "1.5s", "250ms", "10m", "2h"].map(|text| parse_time(text).unwrap());
        assert_eq!(times.map(|time| time.as_millis()), [90_000, 1500, 250, 600_000, 7_200_000]);
        let sizes = ["0", "2k", "512M", "1.5GB", "1 GiB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [0, 2048, 512 << 20, 3 << 29, 1 << 30]);
        for wrong in ["", "-1", "1e9", "inf", "1.2.3s", "5 days", &"9".repeat(30)] {
            assert!(parse_time(wrong).is_err() && parse_size(wrong).is_err(), "{wrong}");
        }
        assert!(parse_size("512").is_err());
    }

    #[test]
    fn figures_are_short() {
        let times = [0.00125, 0.25, 2.54, 125.0, 7500.0].map(time);
        assert_eq!(times, ["1.25 ms", "250 ms", "2.5 s", "2 min 05 s", "2 h 05 min"]);
        let sizes = [0, 20 << 10, 3 << 29, u64::MAX].map(size);
        assert_eq!(sizes, ["0.0 KB", "20 KB", "1.5 GB", "16777216 TB"]);
        assert_eq!([0, 999, 1_002_030].map(count), ["0", "999", "1,002,030"]);
    }
}
