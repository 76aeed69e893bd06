//! Runs one detector on each stream, or on each window of it.

use std::marker::PhantomData;

use periodflow_detectors::{Detector, Error, Options, Report};

use crate::keyed::{Emitter, Flow, Logic};
use crate::{Key, Time};

/// A detector's output, which can say which window it is about.
pub(crate) trait WindowAnswer {
    fn set_start(&mut self, start: Option<u64>);
}

impl<S> WindowAnswer for Report<S> {
    fn set_start(&mut self, start: Option<u64>) {
        self.start = start;
    }
}

/// Makes an answer or an error say which window it is about, if there are windows.
pub(crate) fn in_window<O: WindowAnswer>(start: Option<u64>, mut answer: Result<O, Error>) -> Result<O, Error> {
    answer.iter_mut().for_each(|output| output.set_start(start));
    answer.map_err(|cause| match start {
        Some(start) => Error::InWindow { start, cause: Box::new(cause) },
        None => cause,
    })
}

/// The logic that opens a detector with `open`, feeds it, and sends its report.
pub(crate) struct Windows<K, D, S, F> {
    /// The options of the next detector. Their length is set for each window.
    options: Options<S>,
    length: Option<u64>,
    open: F,
    types: PhantomData<fn(K) -> D>,
}

pub(crate) struct WindowedStream<D> {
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
    /// Its error has been sent. The rest of its symbols are skipped.
    Failed,
}

type AnswerOut<T, K, D> = Emitter<T, (K, Result<<D as Detector>::Output, Error>)>;

impl<K: Key, D, S, F> Windows<K, D, S, F>
where
    D: Detector<Output: WindowAnswer>,
    F: FnMut(&K, &Options<S>) -> Result<D, Error>,
{
    pub(crate) fn new(options: Options<S>, open: F) -> Self {
        Windows { length: options.length, options, open, types: PhantomData }
    }

    /// The length of the open window, if that of the stream is known.
    fn window_length(&self, stream: &WindowedStream<D>) -> Option<u64> {
        Some((stream.length? - stream.start).min(self.options.window.unwrap_or(u64::MAX)))
    }

    fn new_detector(&mut self, key: &K, stream: &WindowedStream<D>) -> Result<D, Error> {
        self.options.length = self.window_length(stream);
        (self.open)(key, &self.options)
    }

    #[inline(never)]
    fn open_window(&mut self, key: &K, stream: &mut WindowedStream<D>) -> Result<(), Error> {
        stream.window = Window::Open(self.new_detector(key, stream)?);
        Ok(())
    }

    /// Gives the open window symbols that fit in it.
    #[inline]
    fn fill<T: Time>(
        &mut self,
        key: &K,
        stream: &mut WindowedStream<D>,
        symbols: &[D::Input],
        out: &mut AnswerOut<T, K, D>,
    ) -> Result<(), Error> {
        if let Window::Unopened = stream.window {
            self.open_window(key, stream)?;
        }
        stream.filled += symbols.len() as u64;
        if let Window::Open(detector) = &mut stream.window
            && let Err(error) = detector.push(symbols)
        {
            if self.options.window.is_none() {
                return Err(error);
            }
            stream.window = Window::Failed;
            out.emit((key.clone(), self.with_start(stream.start, Err(error))));
        }
        Ok(())
    }

    /// Answers for the open window, and starts the next.
    #[inline(never)]
    fn close_window<T: Time>(&mut self, key: &K, stream: &mut WindowedStream<D>, out: &mut AnswerOut<T, K, D>) {
        let answer = match std::mem::replace(&mut stream.window, Window::Unopened) {
            Window::Unopened => Some(self.new_detector(key, stream).and_then(D::finish)),
            Window::Open(detector) => Some(detector.finish()),
            Window::Failed => None,
        };
        if let Some(answer) = answer {
            out.emit((key.clone(), self.with_start(stream.start, answer)));
        }
        stream.start += std::mem::take(&mut stream.filled);
    }

    fn with_start(&self, start: u64, answer: Result<D::Output, Error>) -> Result<D::Output, Error> {
        in_window(self.options.window.map(|_| start), answer)
    }
}

impl<T: Time, K: Key, D, S: 'static, F> Logic<T> for Windows<K, D, S, F>
where
    D: Detector<Output: WindowAnswer> + 'static,
    F: FnMut(&K, &Options<S>) -> Result<D, Error> + 'static,
{
    type Key = K;
    type Symbol = D::Input;
    type State = WindowedStream<D>;
    type Output = (K, Result<D::Output, Error>);
    type Deadline = ();

    fn length(&self) -> Option<u64> {
        self.length
    }

    fn open(&mut self, _: &K, _: &mut AnswerOut<T, K, D>) -> Result<Option<WindowedStream<D>>, Error> {
        self.options.validate()?;
        Ok(Some(WindowedStream { start: 0, filled: 0, length: None, window: Window::Unopened }))
    }

    fn declare(&mut self, stream: &mut WindowedStream<D>, length: u64) -> Result<(), Error> {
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
        stream: &mut WindowedStream<D>,
        mut symbols: &[D::Input],
        out: &mut AnswerOut<T, K, D>,
    ) -> Result<Flow, Error> {
        let window = self.options.window.unwrap_or(u64::MAX);
        while !symbols.is_empty() {
            let fitting;
            (fitting, symbols) = symbols.split_at((window - stream.filled).min(symbols.len() as u64) as usize);
            self.fill(key, stream, fitting, out)?;
            if stream.filled == window {
                self.close_window(key, stream, out);
            }
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, mut stream: WindowedStream<D>, out: &mut AnswerOut<T, K, D>) {
        if stream.filled > 0 || stream.start == 0 {
            stream.length = Some(stream.start + stream.filled);
            self.close_window(key, &mut stream, out);
        }
    }

    fn fail(&mut self, key: &K, _: Option<WindowedStream<D>>, error: Error, out: &mut AnswerOut<T, K, D>) {
        out.emit((key.clone(), Err(error)));
    }
}
