//! Splitting one stream into two of different types, with no copy.

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::operate::FrontierInterest;

use crate::Time;

pub(crate) enum Either<L, R> {
    Left(L),
    Right(R),
}

pub(crate) fn fork<'scope, T: Time, D: 'static, L: 'static, R: 'static>(
    records: StreamVec<'scope, T, D>,
    name: &str,
    choose: impl Fn(D) -> Either<L, R> + 'static,
) -> (StreamVec<'scope, T, L>, StreamVec<'scope, T, R>) {
    let mut builder = OperatorBuilder::new(name.to_owned(), records.scope());
    let mut input = builder.new_input(records, Pipeline);
    builder.set_notify_for(0, FrontierInterest::Never);
    let ((mut to_left, left), (mut to_right, right)) = (builder.new_output(), builder.new_output());
    builder.build(|_| {
        move |_| {
            let (mut to_left, mut to_right) = (to_left.activate(), to_right.activate());
            input.for_each(|stamp, records: &mut Vec<D>| {
                let (mut lefts, mut rights) = (Vec::new(), Vec::new());
                for record in records.drain(..) {
                    match choose(record) {
                        Either::Left(record) => lefts.push(record),
                        Either::Right(record) => rights.push(record),
                    }
                }
                to_left.give(&stamp, &mut lefts);
                to_right.give(&stamp, &mut rights);
            });
        }
    });
    (left, right)
}
