//! Puts rows in strands, and takes them out.

use differential_dataflow::AsCollection;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::operate::FrontierInterest;

use super::Strand;
use crate::operators::{Collection, Time, Updates};

pub fn mark<T: Time>(input: Collection<'_, T>, strand: Strand) -> Collection<'_, T> {
    let output = input.inner.unary(Pipeline, "Mark", |_, _| {
        move |input, output| {
            input.for_each(|time, updates: &mut Updates| {
                updates.strand = strand;
                output.session(&time).give_container(updates);
            });
        }
    });
    output.as_collection()
}

/// Has `count` outputs. `logic` says what each is given for a message.
pub fn switch<T: Time>(
    input: Collection<'_, T>,
    count: usize,
    mut logic: impl FnMut(Updates, &mut dyn FnMut(usize, Updates)) + 'static,
) -> Vec<Collection<'_, T>> {
    let mut builder = OperatorBuilder::new("Switch".to_owned(), input.inner.scope());
    let mut input = builder.new_input(input.inner, Pipeline);
    builder.set_notify_for(0, FrontierInterest::Never);
    let (outputs, streams): (Vec<_>, Vec<_>) = (0..count).map(|_| builder.new_output()).unzip();
    let mut outputs = Vec::<OutputBuilder<T, CapacityContainerBuilder<Updates>>>::from_iter(
        outputs.into_iter().map(OutputBuilder::from),
    );
    builder.build(move |_| {
        move |_| {
            input.for_each(|time, updates| {
                logic(std::mem::take(updates), &mut |output, mut updates| {
                    outputs[output].activate().session(&time).give_container(&mut updates);
                });
            });
        }
    });
    streams.into_iter().map(AsCollection::as_collection).collect()
}
