//! Runs one detector on each stream, or on each window of it.

use std::marker::PhantomData;

use periodflow_detectors::{Detector, Error, Options, Report};

use crate::keyed::{Emitter, Flow, Logic};
use crate::{Key, Time};

/// A detector's output, which can say which window it is about.
pub(crate) trait Placed {
    fn place(&mut self, start: Option<u64>);
}

impl<S> Placed for Report<S> {
    fn place(&mut self, start: Option<u64>) {
        self.start = start;
    }
}

/// Makes an answer or an error say which window it is about, if there are windows.
pub(crate) fn place<O: Placed>(start: Option<u64>, mut answer: Result<O, Error>) -> Result<O, Error> {
    answer.iter_mut().for_each(|output| output.place(start));
    answer.map_err(|cause| match start {
        Some(start) => Error::InWindow { start, cause: Box::new(cause) },
        None => cause,
    })
}

/// The logic that opens a detector with `open`, feeds it, and sends its report.
pub(crate) struct Windows<K, D, S, F> {
    /// What the next detector is asked. Its length is set anew for each.
    options: Options<S>,
    length: Option<u64>,
    open: F,
    types: PhantomData<fn(K) -> D>,
}

pub(crate) struct Stream<D> {
    /// Where the open window starts.
    start: u64,
    /// How many symbols it has had.
    filled: u64,
    /// The length of the whole stream.
    length: Option<u64>,
    window: Window<D>,
}

enum Window<D> {
    /// A detector is made at the first symbol, by when the length is often known.
    Unopened,
    Open(D),
    /// Has had its error. The rest of its symbols are passed over.
    Spoiled,
}

type Out<T, K, D> = Emitter<T, (K, Result<<D as Detector>::Output, Error>)>;

impl<K: Key, D, S, F> Windows<K, D, S, F>
where
    D: Detector<Output: Placed>,
    F: FnMut(&K, &Options<S>) -> Result<D, Error>,
{
    pub(crate) fn new(options: Options<S>, open: F) -> Self {
        Windows { length: options.length, options, open, types: PhantomData }
    }

    /// The length of the open window, if that of the stream is known.
    fn window_length(&self, stream: &Stream<D>) -> Option<u64> {
        Some((stream.length? - stream.start).min(self.options.window.unwrap_or(u64::MAX)))
    }

    fn new_detector(&mut self, key: &K, stream: &Stream<D>) -> Result<D, Error> {
        self.options.length = self.window_length(stream);
        (self.open)(key, &self.options)
    }

    #[inline(never)]
    fn begin(&mut self, key: &K, stream: &mut Stream<D>) -> Result<(), Error> {
        stream.window = Window::Open(self.new_detector(key, stream)?);
        Ok(())
    }

    /// Gives the open window symbols that fit in it.
    #[inline]
    fn fill<T: Time>(
        &mut self,
        key: &K,
        stream: &mut Stream<D>,
        symbols: &[D::Input],
        out: &mut Out<T, K, D>,
    ) -> Result<(), Error> {
        if let Window::Unopened = stream.window {
            self.begin(key, stream)?;
        }
        stream.filled += symbols.len() as u64;
        if let Window::Open(detector) = &mut stream.window
            && let Err(error) = detector.push(symbols)
        {
            if self.options.window.is_none() {
                return Err(error);
            }
            stream.window = Window::Spoiled;
            out.emit((key.clone(), self.placed(stream.start, Err(error))));
        }
        Ok(())
    }

    /// Answers for the open window, and starts the next.
    #[inline(never)]
    fn turn<T: Time>(&mut self, key: &K, stream: &mut Stream<D>, out: &mut Out<T, K, D>) {
        let answer = match std::mem::replace(&mut stream.window, Window::Unopened) {
            Window::Unopened => Some(self.new_detector(key, stream).and_then(D::finish)),
            Window::Open(detector) => Some(detector.finish()),
            Window::Spoiled => None,
        };
        if let Some(answer) = answer {
            out.emit((key.clone(), self.placed(stream.start, answer)));
        }
        stream.start += std::mem::take(&mut stream.filled);
    }

    fn placed(&self, start: u64, answer: Result<D::Output, Error>) -> Result<D::Output, Error> {
        place(self.options.window.map(|_| start), answer)
    }
}

impl<T: Time, K: Key, D, S: 'static, F> Logic<T> for Windows<K, D, S, F>
where
    D: Detector<Output: Placed> + 'static,
    F: FnMut(&K, &Options<S>) -> Result<D, Error> + 'static,
{
    type Key = K;
    type Symbol = D::Input;
    type State = Stream<D>;
    type Output = (K, Result<D::Output, Error>);
    type Deadline = ();

    fn length(&self) -> Option<u64> {
        self.length
    }

    fn open(&mut self, _: &K, _: &mut Out<T, K, D>) -> Result<Option<Stream<D>>, Error> {
        self.options.validate()?;
        Ok(Some(Stream { start: 0, filled: 0, length: None, window: Window::Unopened }))
    }

    fn declare(&mut self, stream: &mut Stream<D>, length: u64) -> Result<(), Error> {
        stream.length = Some(length);
        match (self.window_length(stream), &mut stream.window) {
            (Some(length), Window::Open(detector)) => detector.set_length(length),
            _ => Ok(()),
        }
    }

    #[inline]
    fn push(
        &mut self,
        key: &K,
        stream: &mut Stream<D>,
        mut symbols: &[D::Input],
        out: &mut Out<T, K, D>,
    ) -> Result<Flow, Error> {
        let window = self.options.window.unwrap_or(u64::MAX);
        while !symbols.is_empty() {
            let fitting;
            (fitting, symbols) = symbols.split_at((window - stream.filled).min(symbols.len() as u64) as usize);
            self.fill(key, stream, fitting, out)?;
            if stream.filled == window {
                self.turn(key, stream, out);
            }
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, mut stream: Stream<D>, out: &mut Out<T, K, D>) {
        if stream.filled > 0 || stream.start == 0 {
            stream.length = Some(stream.start + stream.filled);
            self.turn(key, &mut stream, out);
        }
    }

    fn fail(&mut self, key: &K, _: Option<Stream<D>>, error: Error, out: &mut Out<T, K, D>) {
        out.emit((key.clone(), Err(error)));
    }
}
