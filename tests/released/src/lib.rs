//! A crate as a user wrote it against release 0.1.0. Add to it, but change nothing: a change that
//! it needs is one that users would need too.

#![forbid(unsafe_code)]

pub mod functors;

pub mod api {
    include!(concat!(env!("OUT_DIR"), "/api.rs"));

    // Names that the release left to the user, beside the generated ones and on its types.
    pub struct Error;
    pub struct Edge;
    pub struct EdgeRow;
    pub struct Options;
    pub mod rules {}
    pub mod tables {}

    impl Program {
        pub fn load_with_warnings(&self) {}
        pub fn warnings(&self) {}
        pub fn run_with(&self) {}
        pub fn timeout(&self) {}
    }

    impl Results {
        pub fn why(&self) {}
    }

    impl std::fmt::Display for Shape {
        fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("a shape")
        }
    }

    impl std::fmt::Display for List {
        fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("a list")
        }
    }

    impl std::fmt::Display for Level {
        fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("a level")
        }
    }
}

pub mod formats {
    include!(concat!(env!("OUT_DIR"), "/formats.rs"));
}

pub mod formats64 {
    include!(concat!(env!("OUT_DIR"), "/formats64.rs"));
}
