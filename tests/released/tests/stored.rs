//! The files that the release wrote are read whole, and can be written over.

use std::fs;
use std::path::Path;

const TEXT_FILES: [&str; 5] =
    ["plain.facts", "delimited.txt", "quoted.csv", "arrays.json", "objects.json"];

macro_rules! test_of {
    ($module:ident, $folder:literal, $signed:ty, $unsigned:ty, $float:ty) => {
        #[test]
        fn $module() {
            use dlc_released_tests::$module::{List, Program, Results, Value};

            let pair = |left, heads: &[&str]| {
                let prepend = |tail: Option<List>, head: &&str| {
                    Some(List { head: head.to_string(), tail: tail.map(Into::into) })
                };
                Value::Pair { left, right: heads.iter().rfold(None, prepend) }
            };
            let rows: [(String, $signed, $unsigned, $float, Value); 4] = [
                ("".into(), <$signed>::MIN, <$unsigned>::MAX, -0.0, Value::Missing),
                ("café".into(), 7, 0, 0.1, pair(-1, &["a b", "c"])),
                ("far".into(), 0, 1, <$float>::INFINITY, pair(2, &[])),
                ("x,\"y\"\n\tz".into(), 1, 1, 1.5, pair(1, &["]\\\", "])),
            ];
            // `contains` tells the two zeros apart, which `==` does not.
            let read = |folder: &Path| -> Results {
                let mut program = Program::new();
                program.load(folder).unwrap();
                let found = program.run().unwrap();
                let plain = [&found.plain, &found.delimited, &found.zipped].map(|it| (it, 3));
                let exact = [&found.quoted, &found.arrays, &found.objects, &found.database];
                for (output, count) in plain.into_iter().chain(exact.map(|it| (it, 4))) {
                    assert_eq!(output.len(), count);
                    assert!(rows[..count].iter().all(|row| output.contains(row)), "{output:?}");
                }
                found
            };

            let (stored, copy) = (Path::new($folder), tempfile::tempdir().unwrap());
            fs::copy(stored.join("rows.db"), copy.path().join("rows.db")).unwrap();
            read(stored).save(&copy).unwrap();
            read(copy.path());
            for name in TEXT_FILES {
                let text = |folder: &Path| fs::read_to_string(folder.join(name)).unwrap();
                assert_eq!(text(copy.path()), text(stored), "{name}");
            }
        }
    };
}

test_of!(formats, "stored/32", i32, u32, f32);
test_of!(formats64, "stored/64", i64, u64, f64);
