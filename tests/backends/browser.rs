//! A browser's WGSL compiler is stricter than naga, above all about barriers.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::{built, examples, uses_f64};
use crate::command::Folder;

const FLAGS: &str = "--headless --enable-unsafe-webgpu --use-webgpu-adapter=swiftshader \
    --no-first-run --disable-quic --disable-background-networking --disable-component-update \
    --disable-sync";

#[test]
fn chromium_compiles_every_example() {
    let mut modules = Vec::new();
    for example in examples().into_iter().filter(|it| !uses_f64(it)) {
        for flags in ["--mode checked", "--schedule software"] {
            let folder = Folder::new();
            for path in built(&folder, example.clone(), &format!("--target wgsl {flags}"), ".wgsl")
            {
                let name = format!("{} {flags}", path.file_name().unwrap().display());
                modules.push((name, fs::read_to_string(path).unwrap()));
            }
        }
    }
    // It must be able to refuse.
    modules.push(("bad".into(), "const x = 1 / 0;".into()));
    let report = visit(serde_json::to_string(&modules).unwrap());
    assert!(report.starts_with("bad:") && report.lines().count() == 1, "{report}");
}

/// Serves the page and `modules` on the loopback address, and gives what the page reports.
fn visit(modules: String) -> String {
    let (listener, profile) = (TcpListener::bind("127.0.0.1:0").unwrap(), Folder::new());
    let is_root = fs::metadata(profile.path("")).unwrap().uid() == 0;
    let mut browser = Command::new("chromium")
        .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
        .arg(format!("--user-data-dir={}", profile.path("").display()))
        .arg(format!("http://{}/", listener.local_addr().unwrap()))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .expect("the tests need Chromium");
    let (sender, reports) = mpsc::channel();
    std::thread::spawn(move || sender.send(serve(&listener, &modules)));
    let report = reports.recv_timeout(Duration::from_secs(300));
    browser.kill().and_then(|()| browser.wait()).unwrap();
    report.expect("the page reports")
}

fn serve(listener: &TcpListener, modules: &str) -> String {
    loop {
        let (stream, _) = listener.accept().unwrap();
        // A browser may open a connection that it never uses.
        stream.set_read_timeout(Some(Duration::from_secs(5))).unwrap();
        let mut lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
        let (kind, body) = match head.first().and_then(|line| line.split(' ').nth(1)) {
            Some("/report") => return serde_json::from_str(&lines.next().unwrap()).unwrap(),
            Some("/modules") => ("application/json", modules),
            Some("/compile.mjs") => ("text/javascript", include_str!("compile.mjs")),
            _ => ("text/html", "<script type=module src=compile.mjs></script>"),
        };
        _ = write!(&stream, "HTTP/1.0 200 OK\r\nContent-Type: {kind}\r\n\r\n{body}");
    }
}
