//! What the user is told of a derivative that cannot be taken.

use insta::assert_snapshot;

use crate::command::Folder;

#[test]
fn reverse_mode_names_the_recursive_call() {
    let source = "def power (x: f32) (n: i32) : f32 = if n == 0 then 1 else x * power x (n - 1)\n\
        def main (x: f32) = vjp (\\x -> 1 + power x 3) x 1\n";
    assert_snapshot!(Folder::of(source).run("check a.fut", ""));
}

#[test]
fn a_function_may_not_differentiate_itself() {
    let source = "def nth (n: i32) (x: f32) : f32 =\n  \
        if n == 0 then f32.sin x else jvp (nth (n - 1)) x 1\ndef main (x: f32) = nth 2 x\n";
    assert_snapshot!(Folder::of(source).run("check a.fut", ""));
}
