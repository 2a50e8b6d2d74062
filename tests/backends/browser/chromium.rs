//! Runs a script of this folder in headless Chromium, from a server on the loopback address.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;
use std::{fs, thread};

use serde_json::Value;

use crate::command::{Folder, project};

const FLAGS: &str = "--headless --enable-unsafe-webgpu --use-webgpu-adapter=swiftshader \
    --no-first-run --disable-quic --disable-background-networking --disable-component-update \
    --disable-sync --no-proxy-server";

const PAGE: &str = r#"<body><script type=module>
    const input = await (await fetch("/input.json")).json();
    const report = await import(`/tests/${location.hash.slice(1)}`)
      .then(async (script) => ({ output: await script.default(input) }))
      .catch((error) => ({ error: `${error} ${error.stack}` }));
    await fetch("/report", { method: "POST", body: `${JSON.stringify(report)}\n` });
</script>"#;

/// What the default export of `script` gives for `input`. It finds `folder` at the server's root.
pub fn visit(folder: &Folder, script: &str, input: &Value) -> Value {
    fs::write(folder.path("input.json"), input.to_string()).unwrap();
    fs::write(folder.path("index.html"), PAGE).unwrap();
    let mounts = [
        ("/tests/", project("tests/backends/browser")),
        ("/runtime/", project("crates/backends/src/web")),
        ("/web/out/", folder.path("out")),
        ("/web/", project("examples/web")),
        ("/", folder.path("")),
    ];
    let (listener, profile) = (TcpListener::bind("127.0.0.1:0").unwrap(), Folder::new());
    let address = listener.local_addr().unwrap();
    let is_root = fs::metadata(profile.path("")).unwrap().uid() == 0;
    let mut browser = Command::new("chromium")
        .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
        .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        .arg(format!("--user-data-dir={}", profile.path("").display()))
        .arg(format!("http://{address}/index.html#{script}"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .expect("the tests need Chromium");

    let ((sender, reports), is_over) = (mpsc::channel(), AtomicBool::new(false));
    let report = thread::scope(|scope| {
        scope.spawn(|| {
            // A browser may open a connection that it never uses, so each has a thread.
            for stream in listener.incoming().take_while(|_| !is_over.load(Ordering::SeqCst)) {
                scope.spawn(|| answer(&stream.unwrap(), &mounts, &sender));
            }
        });
        let report = reports.recv_timeout(Duration::from_secs(600));
        is_over.store(true, Ordering::SeqCst);
        _ = TcpStream::connect(address);
        browser.kill().and_then(|()| browser.wait()).unwrap();
        report
    });
    let mut report: Value = serde_json::from_str(&report.expect("the page reports")).unwrap();
    assert!(report["error"].is_null(), "{script}: {}", report["error"]);
    report["output"].take()
}

fn answer(mut stream: &TcpStream, mounts: &[(&str, PathBuf)], reports: &Sender<String>) {
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
    let Some(path) = head.first().and_then(|line| line.split([' ', '?']).nth(1)) else { return };
    if path == "/report" {
        return reports.send(lines.next().unwrap()).unwrap();
    }
    let path = unescaped(path);
    let kind = match path.rsplit('.').next() {
        Some("js" | "mjs") => "text/javascript",
        Some("css") => "text/css",
        _ => "text/html",
    };
    let file =
        mounts.iter().find_map(|(start, folder)| Some(folder.join(path.strip_prefix(start)?)));
    _ = match file.filter(|_| !path.contains("..") && !path.contains("//")).map(fs::read_to_string)
    {
        Some(Ok(body)) => write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: {kind}\r\n\r\n{body}"),
        _ => write!(stream, "HTTP/1.0 404 Not Found\r\n\r\n"),
    };
}

/// Undoes the escapes of ASCII characters in a URL.
fn unescaped(path: &str) -> String {
    let mut pieces = path.split('%');
    let mut text = String::from(pieces.next().unwrap());
    for piece in pieces {
        text.push(u8::from_str_radix(&piece[..2], 16).unwrap().into());
        text.push_str(&piece[2..]);
    }
    text
}
