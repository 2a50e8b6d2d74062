use crate::command::Folder;

const COMMANDS: [&str; 7] = ["check", "run", "build", "test", "bench", "devices", "completions"];

#[test]
fn each_command_shows_an_example() {
    let overview = Folder::new().run("--help", "").text();
    let listed = overview.lines().skip_while(|&line| line != "Commands:").skip(1);
    let listed: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert_eq!(listed, [&COMMANDS[..], &["help"]].concat());
    for command in COMMANDS {
        let help = Folder::new().run(&format!("{command} --help"), "").text();
        let (_, examples) = help.split_once("Example").unwrap();
        assert!(examples.contains(&format!("algiz {command}")), "{help}");
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&format!("completions {shell}"), "").text();
        assert!(
            COMMANDS.iter().chain(&["any-winner"]).all(|word| script.contains(word)),
            "{shell}"
        );
    }
}
