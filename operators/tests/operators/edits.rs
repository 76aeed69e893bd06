//! The two-pass pipeline, held to the exact detector.

use std::io::{self, Write};

use periodflow_detectors::{Detector, Engine, Error, ExactEditDetector, Options, Report};
use periodflow_operators::edit::{FileAgain, InMemory, Replay, Spool};
use periodflow_operators::{Answer, Chunk, EditPeriods};
use rand::prelude::*;

use crate::order::scatter;
use crate::recorder::run;

type Source = Box<dyn Replay<u8>>;

/// What every engine must agree on.
type Gist = (Option<u64>, u64, Option<u64>, usize, Vec<(u64, u64)>);

fn gist(report: Report<u8>) -> Gist {
    let mut shifts: Vec<_> = report.periods.iter().flat_map(|p| p.shifts().map(|shift| (shift, p.distance))).collect();
    shifts.sort_unstable();
    (report.start, report.length, report.period, report.edits.len(), shifts)
}

fn exact(text: &[u8], start: Option<u64>) -> Gist {
    let mut detector = ExactEditDetector::new(&Options::new().budget(2)).unwrap();
    detector.push(text).unwrap();
    let mut report = detector.finish().unwrap();
    report.start = start;
    gist(report)
}

/// Cycles that have lost a symbol, and an empty stream.
fn texts(rng: &mut StdRng) -> Vec<Vec<u8>> {
    let mut cycle = |period: usize| {
        let mut text = (0..period).map(|_| rng.random()).collect::<Vec<u8>>().repeat(60_000 / period);
        text.remove(rng.random_range(20_000..40_000));
        text
    };
    vec![cycle(9), cycle(500), cycle(7001), vec![], cycle(19_000)]
}

fn answers(
    workers: usize,
    texts: &[Vec<u8>],
    options: Options<u8>,
    source: impl Fn(&u32) -> Source + Clone + Send + Sync + 'static,
) -> Vec<(u32, Answer<u8>)> {
    let mut lines = scatter(texts, 9000, true, &mut StdRng::seed_from_u64(workers as u64));
    let empty = (0..).zip(texts).filter(|(_, text)| text.is_empty());
    lines.splice(..0, empty.map(|(key, _)| (0, 0, (key, Chunk::whole(Vec::new())))));
    let output = run::<Chunk<u8>, _>(workers, lines, move |chunks| {
        chunks.edit_periods_with(&options, source.clone(), u64::clone)
    });
    let mut answers: Vec<_> = output.into_iter().map(|(_, answer)| answer).collect();
    answers.sort_by_key(|(key, answer)| (*key, answer.as_ref().ok().map(|report| report.start)));
    answers
}

fn gists(answers: Vec<(u32, Answer<u8>)>) -> Vec<Gist> {
    answers.into_iter().map(|(_, answer)| gist(answer.unwrap())).collect()
}

fn sketching() -> Options<u8> {
    Options::new().budget(2).engine(Engine::Sketch).seed(1)
}

#[test]
fn every_source_and_number_of_workers_gives_the_exact_answers() {
    let (texts, folder) = (texts(&mut StdRng::seed_from_u64(1)), tempfile::tempdir().unwrap());
    let wanted: Vec<_> = texts.iter().map(|text| exact(text, None)).collect();
    let path = folder.path().to_owned();
    assert_eq!(gists(answers(1, &texts, sketching(), |_| Box::new(InMemory::default()))), wanted);
    assert_eq!(gists(answers(3, &texts, sketching(), move |_| Spool::in_folder(&path).tape())), wanted);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    let path = folder.path().to_owned();
    (0..).zip(&texts).for_each(|(key, text)| std::fs::write(path.join(format!("{key}")), text).unwrap());
    assert_eq!(
        gists(answers(2, &texts, sketching(), move |key| Box::new(FileAgain::new(path.join(format!("{key}")))))),
        wanted
    );
}

#[test]
fn auto_reads_twice_only_what_it_may_not_keep() {
    let mut texts = texts(&mut StdRng::seed_from_u64(2));
    texts[0].truncate(999);
    let answers = answers(2, &texts, sketching().engine(Engine::Auto).max_kept(25_000), |_| Spool::new().tape());
    let engines: Vec<_> = answers.iter().map(|(_, answer)| answer.as_ref().unwrap().engine).collect();
    assert_eq!(engines, [Engine::Exact, Engine::Sketch, Engine::Sketch, Engine::Exact, Engine::Sketch]);
    assert_eq!(gists(answers), texts.iter().map(|text| exact(text, None)).collect::<Vec<_>>());
}

#[test]
fn each_window_has_two_passes_of_its_own() {
    let texts = &texts(&mut StdRng::seed_from_u64(3))[..3];
    let windows = texts.iter().flat_map(|text| (0..).step_by(7000).zip(text.chunks(7000)));
    let wanted: Vec<_> = windows.map(|(start, window)| exact(window, Some(start))).collect();
    assert_eq!(gists(answers(2, texts, sketching().window(7000), |_| Spool::new().tape())), wanted);
}

#[test]
fn a_stream_that_changes_between_the_passes_alone_gets_an_error() {
    let text = texts(&mut StdRng::seed_from_u64(4)).remove(1);
    let mut altered = text.clone();
    altered[59_000] ^= 1;
    let versions = [text.clone(), altered, text[..100].to_vec(), [&text[..], b"x"].concat()];
    let files = std::sync::Arc::new(versions.map(|version| {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&version).unwrap();
        file
    }));
    let path = move |key: u32| {
        files.get(key as usize).map_or_else(|| files[0].path().with_extension("gone"), |file| file.path().to_owned())
    };
    let mut answers = answers(2, &vec![text.clone(); 5], sketching(), move |&key| Box::new(FileAgain::new(path(key))));
    assert!(matches!(answers.pop(), Some((4, Err(Error::Replay(why)))) if why.contains(".gone")));
    assert!(answers.drain(1..).map(|(_, answer)| answer).eq([const { Err(Error::Changed) }; 3]));
    assert_eq!(gists(answers), [exact(&text, None)]);
}

#[test]
fn a_disk_that_takes_no_more_is_that_streams_error() {
    struct Full;
    impl Replay<u8> for Full {
        fn record(&mut self, _: &[u8]) -> io::Result<()> {
            Err(io::ErrorKind::StorageFull.into())
        }
        fn play(&mut self, _: u64) -> io::Result<Vec<u8>> {
            unreachable!()
        }
    }
    let missing = tempfile::tempdir().unwrap().path().to_owned();
    let source = move |key: &u32| if *key == 0 { Box::new(Full) as Source } else { Spool::in_folder(&missing).tape() };
    let errors: Vec<_> = answers(1, &[vec![0; 5000], vec![0; 5000]], sketching(), source)
        .into_iter()
        .map(|(_, a)| a.unwrap_err().to_string())
        .collect();
    assert!(errors[0].contains("no storage space") && errors[1].contains("set TMPDIR"), "{errors:?}");
}
