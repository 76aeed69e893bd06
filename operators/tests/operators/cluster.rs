//! Clusters whose processes are threads of the test, connected over loopback.

use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use periodflow_operators::Chunk;
use periodflow_operators::cluster::{Cluster, ClusterError, Terms, gather};
use periodflow_operators::keyed::Keyed;
use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
use tempfile::TempDir;

use crate::recorder::Recorder;

/// A host file of free ports, and a place for secrets.
struct Site {
    folder: TempDir,
    addresses: Vec<String>,
}

impl Site {
    fn new(processes: usize) -> Self {
        // Where loopback has many addresses, a private one keeps other tests from taking the ports.
        let private = Ipv4Addr::new(127, rand::random_range(1..255), rand::random(), 1);
        let host = if cfg!(target_os = "linux") { private } else { Ipv4Addr::LOCALHOST };
        let listeners: Vec<_> = (0..processes).map(|_| TcpListener::bind((host, 0)).unwrap()).collect();
        let addresses: Vec<_> = listeners.iter().map(|listener| listener.local_addr().unwrap().to_string()).collect();
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("hosts"), addresses.join("\n")).unwrap();
        Site { folder, addresses }
    }

    fn member(&self, process: usize, secret: Option<&str>) -> Cluster {
        let mut cluster = Cluster::default();
        (cluster.workers, cluster.processes, cluster.process) = (2, self.addresses.len(), process);
        cluster.hostfile = Some(self.folder.path().join("hosts"));
        cluster.secret_file = secret.map(|secret| {
            let path = self.folder.path().join(format!("{secret}-{process}"));
            std::fs::write(&path, secret.repeat(8) + &"\n".repeat(process)).unwrap();
            path
        });
        cluster
    }

    fn each<R: Send>(&self, run: impl Fn(usize) -> R + Sync) -> Vec<R> {
        thread::scope(|scope| {
            let run = &run;
            let threads: Vec<_> = (0..self.addresses.len()).map(|process| scope.spawn(move || run(process))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        })
    }

    /// A connection to the first process, once it listens.
    fn call_first(&self) -> TcpStream {
        let attempts = (0..1000).filter_map(|_| TcpStream::connect(&self.addresses[0]).inspect_err(|_| pause()).ok());
        attempts.into_iter().next().expect("it listens")
    }
}

fn pause() {
    thread::sleep(Duration::from_millis(10));
}

fn refusal(cluster: &Cluster, terms: &Terms) -> String {
    cluster.connect(terms).err().expect("it is refused").to_string()
}

#[test]
fn chunks_from_three_processes_make_whole_streams_under_one_seed() {
    const SIZE: usize = 100_000;
    let site = Site::new(3);
    let answers = Arc::new(Mutex::new(Vec::new()));
    let seeds = site.each(|process| {
        let session = site.member(process, Some("secret")).connect(&Terms::new()).unwrap();
        let (seed, answers) = (session.seed(), answers.clone());
        let work = session.execute(move |worker| {
            let (index, answers) = (worker.index(), answers.clone());
            worker.dataflow::<u64, _, _>(|scope| {
                let chunks = (0..20).map(move |key| (key, Chunk::new((index * SIZE) as u64, vec![index as u8; SIZE])));
                let recorded = chunks.to_stream(scope).container::<Vec<_>>().keyed("Recorder", Recorder);
                recorded.inspect(move |answer| answers.lock().unwrap().push(answer.clone()));
            });
            Ok::<_, ClusterError>(index)
        });
        assert_eq!(work.unwrap(), [2 * process, 2 * process + 1]);
        seed
    });
    assert_eq!(seeds, [seeds[0]; 3]);
    let (answers, whole) =
        (answers.lock().unwrap(), Ok((0..6).flat_map(|index| vec![index; SIZE]).collect::<Vec<u8>>()));
    assert!(answers.len() == 20 && answers.iter().all(|(_, symbols)| *symbols == whole));
}

#[test]
fn a_missing_peer_is_named_at_the_deadline() {
    let site = Site::new(2);
    for (process, missing) in [(0, 1), (1, 0)] {
        let mut cluster = site.member(process, None);
        cluster.connect_timeout = Duration::from_millis(100);
        let wanted = format!("no connection with process {missing} ({}) after 0.1 s", site.addresses[missing]);
        assert!(refusal(&cluster, &Terms::new()).starts_with(&wanted));
    }
}

#[test]
fn every_process_is_told_what_differs() {
    let site = Site::new(3);
    let told = site.each(|process| refusal(&site.member(process, None), &Terms::new().with("--edits", process / 2)));
    assert!(told[..2].iter().all(|line| line.contains("process 2") && line.ends_with("--edits is 0 here and 1 there")));
    assert!(told[2].ends_with("--edits is 1 here and 0 there"));

    let told = site.each(|process| refusal(&site.member(process, None), &Terms::new().seed(process as u64)));
    assert!(told.iter().all(|line| line.ends_with("`seed` is 0 in process 0 and 1 in process 1")));
}

#[test]
fn strays_and_wrong_secrets_do_not_stop_the_start() {
    let site = Site::new(2);
    let started = site.each(|process| {
        let _strays = (process == 1).then(|| {
            let (silent, mut chatty) = (site.call_first(), site.call_first());
            chatty.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
            drop(site.call_first());
            assert!(refusal(&site.member(1, Some("guess")), &Terms::new()).contains("the secrets differ"));
            assert!(refusal(&site.member(1, None), &Terms::new()).contains("`secret_file` is set there and not here"));
            (silent, chatty)
        });
        let session = site.member(process, Some("secret")).connect(&Terms::new())?;
        session.execute(|worker| Ok::<_, ClusterError>(gather(worker, ()).len()))
    });
    assert_eq!(started, [Ok(vec![4, 4]), Ok(vec![4, 4])]);
}

#[test]
fn listening_beyond_loopback_needs_a_secret_or_consent() {
    let site = Site::new(2);
    let mut cluster = site.member(0, None);
    cluster.listen = Some("0.0.0.0:0".to_owned());
    assert!(refusal(&cluster, &Terms::new()).contains("add `secret_file`, or `insecure`"));
    assert!(refusal(&site.member(0, Some("x")), &Terms::new()).contains("at least 16 bytes"));
}

#[test]
fn one_workers_error_ends_every_process_with_its_cause() {
    let site = Site::new(3);
    let told = site.each(|process| {
        let session = site.member(process, None).connect(&Terms::new()).unwrap();
        let outcome = session.execute(|worker| match worker.index() {
            3 => Err(ClusterError::Local("the disk is gone".to_owned())),
            _ => Ok(gather(worker, ())),
        });
        outcome.unwrap_err().to_string()
    });
    let heard = format!("process 1 ({}) stopped, so the results are incomplete: the disk is gone", site.addresses[1]);
    assert_eq!(told, [&heard, "the disk is gone", &heard]);
}

#[test]
fn a_busy_peer_is_not_taken_for_dead() {
    let site = Site::new(2);
    let outcomes = site.each(|process| {
        let mut cluster = site.member(process, None);
        cluster.peer_timeout = Duration::from_secs(2);
        cluster.connect(&Terms::new())?.execute(|worker| {
            thread::sleep(Duration::from_secs(3));
            Ok::<_, ClusterError>(gather(worker, ()).len())
        })
    });
    assert_eq!(outcomes, [Ok(vec![4, 4]), Ok(vec![4, 4])]);
}
