//! Uses the generated modules as a user's crate does.

mod files;
mod following;
mod functors;
mod options;
mod relations;
mod terms;

use dlc_runtime::Output;

fn rows<R>(output: &Output<R>) -> Vec<R>
where
    for<'a> &'a Output<R>: IntoIterator<Item = R>,
{
    output.into_iter().collect()
}
