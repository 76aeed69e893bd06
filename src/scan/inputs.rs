//! The files and pipes of one process, each of which can be read more than once.

use super::args::ScanArgs;
use crate::failure::Failure;
use crate::input::{Contents, Input, InputArgs, ReadMode, Topic};

pub struct Inputs {
    pub list: Vec<Input>,
    /// Whether rows must be answered as they come.
    pub is_live: bool,
}

fn input_args(args: &ScanArgs) -> InputArgs {
    let mut input = args.input.clone();
    input.options.live = args.question.window.is_some();
    input.options.wildcard = args.question.wildcard.clone();
    input
}

impl Inputs {
    /// Starts to connect to the topics.
    pub fn topics(args: &ScanArgs) -> Result<Vec<Topic>, Failure> {
        Topic::list(&args.files, &input_args(args), &args.cluster, false)
    }

    /// The files, and then the partitions of the `topics`. Pipes are recorded until [`begin_last_pass`](Self::begin_last_pass).
    pub fn new(args: &ScanArgs, topics: &[Topic]) -> Result<Self, Failure> {
        let input = input_args(args);
        let mut list = Input::list(&args.files, &input)?;
        for topic in topics {
            list.extend(topic.wait_for_inputs()?);
        }
        list.iter().for_each(|input| input.record(true));
        Ok(Inputs {
            is_live: input.options.live && list.iter().any(|input| input.source(ReadMode::ONCE).is_live()),
            list,
        })
    }

    /// The bytes in all inputs, unless one is a pipe.
    pub fn size(&self) -> Option<u64> {
        self.list.iter().map(Input::size).sum()
    }

    /// Declares that each input will be read just once more.
    pub fn begin_last_pass(&self) {
        self.list.iter().for_each(|input| input.record(false));
    }

    /// The contents of the first input that is not empty, or else of the last.
    ///
    /// Where each file is a stream, one that cannot be opened is left to get its own error.
    pub fn first_contents(&self) -> Result<Contents, Failure> {
        let (mut found, mut unreadable) = (None, None);
        for input in &self.list {
            match input.source(ReadMode::ONCE).contents().map_err(Failure::from) {
                Ok(contents) => found = Some(contents),
                Err(failure @ Failure::Failed(_)) => _ = unreadable.get_or_insert(failure),
                Err(failure) => return Err(failure),
            }
            if found.as_ref().is_some_and(|contents| !contents.is_empty) {
                break;
            }
        }
        match (found, unreadable) {
            (Some(found), unreadable) if unreadable.is_none() || found.shape.is_whole_file() => Ok(found),
            (_, unreadable) => Err(unreadable.unwrap_or_else(|| Failure::Usage("name a file to scan".to_owned()))),
        }
    }
}
