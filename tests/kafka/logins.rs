//! TLS, SASL, and where secrets must not go.
//!
//! This Tansu can neither serve TLS nor be given a user. So `socat` ends the TLS, and a proxy here takes the login.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::brokers::{Sender, Server, TOPIC, create_in_tansu, free_address, run};
use crate::running::Running;
use crate::sandbox::Sandbox;
use crate::stories::{WATCH, log};

const SECRET: &str = "correct-horse";

fn login(protocol: &str, mechanism: &str, password: &str) -> String {
    format!("security.protocol={protocol}\nsasl.mechanism={mechanism}\nsasl.username=me\nsasl.password={password}\n")
}

fn read_frame(from: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let mut frame = vec![0; u32::from_be_bytes(length) as usize];
    from.read_exact(&mut frame).map(|()| frame)
}

fn write_frame(to: &mut TcpStream, frame: &[u8]) -> io::Result<()> {
    to.write_all(&[&(frame.len() as u32).to_be_bytes(), frame].concat())
}

/// Answers SASL PLAIN itself, and hands the broker only what comes after the right password.
fn guard(mut client: TcpStream, broker: &str) -> io::Result<()> {
    const API_VERSIONS: u8 = 18;
    const HANDSHAKE: u8 = 17;
    const AUTHENTICATE: u8 = 36;
    let (mut broker, mut is_known) = (TcpStream::connect(broker)?, false);
    loop {
        let request = read_frame(&mut client)?;
        let reply = |body: &[u8]| [&request[4..8], body].concat();
        let answer = match request[1] {
            HANDSHAKE => reply(b"\0\0\0\0\0\x01\0\x05PLAIN"),
            AUTHENTICATE => {
                is_known = request.ends_with(format!("\0me\0{SECRET}").as_bytes());
                // A careless broker, which repeats the password that it refuses.
                let password = request.rsplit(|&byte| byte == 0).next().unwrap_or_default();
                reply(&[&[0, if is_known { 0 } else { 58 }, 0, password.len() as u8], password, &[0; 12]].concat())
            }
            key if is_known || key == API_VERSIONS => {
                write_frame(&mut broker, &request).and_then(|()| read_frame(&mut broker))?
            }
            _ => return Ok(()),
        };
        write_frame(&mut client, &answer)?;
    }
}

fn start_guard(broker: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for (client, broker) in listener.incoming().flatten().zip(std::iter::repeat(broker)) {
            std::thread::spawn(move || guard(client, &broker));
        }
    });
    address
}

fn start_tls(sandbox: &Sandbox, address: &str, behind: &str) -> Option<Server> {
    let words = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext";
    let mut openssl = Command::new("openssl");
    openssl.args(words.split(' ')).arg("subjectAltName=IP:127.0.0.1").current_dir(sandbox.path(""));
    run(&mut openssl);
    let port = address.rsplit(':').next().unwrap();
    let listen = format!("OPENSSL-LISTEN:{port},bind=127.0.0.1,fork,verify=0,cert=cert.pem,key=key.pem");
    Server::start(Command::new("socat").args([listen, format!("TCP:{behind}")]).current_dir(sandbox.path("")), address)
}

#[test]
fn a_login_over_tls_reads_the_topic_and_leaves_no_trace_of_its_password() {
    let (sandbox, inner, outer) = (Sandbox::new(), free_address(), free_address());
    let Some(_tansu) = Server::tansu(&inner, &outer, &[]) else { return };
    let Some(_tls) = start_tls(&sandbox, &outer, &start_guard(inner.clone())) else { return };
    create_in_tansu(&inner, 1);
    let trust = format!("ssl.ca.location={}\n", sandbox.path("cert.pem").display());
    let sound = login("SASL_SSL", "PLAIN", SECRET) + &trust;
    let sender = Sender::new(&outer, 1, &sound);
    sender.by_host(&log(0..1, 0..150));

    let words = format!("{WATCH} {} --kafka-config kafka.conf --follow", sender.topic);
    sandbox.save("kafka.conf", sound + "debug=all\n");
    let mut running = Running::start(&sandbox, &format!("{words} --checkpoint state -v"));
    assert!(running.alert().starts_with("h0 locked"));
    let (pages, ended) = (running.metrics() + &running.get("/"), running.signal("TERM"));
    assert!(ended.status == Some(0) && ended.errors.contains("librdkafka: "));
    let files =
        std::fs::read_dir(sandbox.path("state")).unwrap().map(|file| std::fs::read(file.unwrap().path()).unwrap());
    let stored = String::from_utf8_lossy(&files.flatten().collect::<Vec<_>>()).into_owned();
    assert!(stored.contains(&sender.topic) && ![stored, pages, ended.errors].concat().contains(SECRET));

    let refused = sandbox.save("kafka.conf", login("SASL_SSL", "PLAIN", "hunter2") + &trust).run(&words);
    refused.failed(1, "access was refused");
    assert!(refused.errors.contains("[secret]") && !refused.errors.contains("hunter2"), "{refused:?}");
    sandbox.save("kafka.conf", login("SASL_SSL", "PLAIN", SECRET)).run(&words).failed(1, "certificate verify failed");
}

#[test]
fn a_refused_scram_login_is_an_error() {
    let (sandbox, address) = (Sandbox::new(), free_address());
    let Some(_tansu) = Server::tansu(&address, &address, &["--authentication"]) else { return };
    // The refusal is queued behind many log lines and statistics.
    let talkative = "debug=all\nstatistics.interval.ms=1\n";
    sandbox.save("kafka.conf", login("SASL_PLAINTEXT", "SCRAM-SHA-256", SECRET) + talkative);
    sandbox.run(&format!("scan kafka://{address}/{TOPIC} --kafka-config kafka.conf")).failed(1, "unknown-user");
}

#[test]
fn mistakes_in_the_address_or_the_properties_are_told_without_the_secret() {
    let (sandbox, address) = (Sandbox::new(), free_address());
    sandbox.save("kafka.conf", format!("# a typing error\nsasl.pasword={SECRET}\n"));
    let cases = [
        (format!("kafka://me:{SECRET}@{address}/{TOPIC}"), "a login or an option belongs among the properties"),
        (format!("kafka://{address}/{TOPIC} --kafka-config kafka.conf"), "kafka.conf: line 2: "),
        (format!("kafka://{address}"), "names no topic"),
        (format!("kafka://{address}/a kafka://{address}/a"), "named twice"),
    ];
    for (command, (words, cause)) in ["scan", "watch"].iter().flat_map(|command| std::iter::repeat(command).zip(&cases))
    {
        let ended = sandbox.run(&format!("{command} {words}"));
        ended.failed(2, cause);
        assert!(!ended.errors.contains(SECRET));
    }
}
